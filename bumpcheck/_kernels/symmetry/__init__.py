"""Operators, orbits and Wyckoff positions."""
