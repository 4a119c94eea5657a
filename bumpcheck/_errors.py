"""Exceptions. Bad input is a ValueError, or one of these subclasses."""


class LimitError(ValueError):
    """The input is past a stated limit on bytes, atoms or pairs."""


class MissingLengthError(ValueError):
    """A kernel met two kinds of atom, its `args`, that have no bond length."""
