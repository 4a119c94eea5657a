"""Completing the hydrogens of a structure. Start at `complete.py`."""
