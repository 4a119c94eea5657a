"""Forces, and moves of atoms and rigid bodies."""
