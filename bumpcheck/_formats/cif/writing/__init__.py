"""CIFs edited in place after a repair, and new ones."""
