"""How much one structure may take, so that a bad file is refused before it fills the memory."""

from dataclasses import dataclass

from bumpcheck._base.checks import whole_number
from bumpcheck._base.errors import LimitError

MAX_BYTES = 256 * 2**20
MAX_ATOMS = 5_000_000


@dataclass(frozen=True)
class Limits:
    max_bytes: int = MAX_BYTES  # after decompression
    max_atoms: int = MAX_ATOMS  # after symmetry expansion

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            object.__setattr__(self, name, min(whole_number(value, name), 2**62))

    def for_outputs(self) -> "Limits":
        """A structure may take many more bytes in another format."""
        return Limits(max(MAX_BYTES, 16 * self.max_bytes), self.max_atoms)


def too_many_bytes(most: int) -> LimitError:
    return LimitError(f"more than {most:,} bytes for one structure; raise max_bytes to read it")


def too_many_atoms(most: int) -> LimitError:
    return LimitError(f"more than {most:,} atoms in the cell; raise max_atoms to read it")
