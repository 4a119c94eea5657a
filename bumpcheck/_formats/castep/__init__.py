"""CASTEP's cell files."""
