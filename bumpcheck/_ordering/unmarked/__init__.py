"""Alternatives that are listed as fully present.

Such a file is two sound structures laid over each other, so both are looked for at once: each atom
is in the first, the second or both, and each structure must have sound bonds and angles.
"""
