"""From bumps to faults: which belong together, what caused them, and how much they matter."""
