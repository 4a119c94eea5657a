"""Many files: their records, the workers that make them, and the files that keep them."""
