"""The output of one file, gathered part by part, so that memory does not grow with the file."""

import math
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import zip_longest
from pathlib import Path

from bumpcheck._formats.common.documents import Change
from bumpcheck._formats.common.parts import Join, Piece, read_back
from bumpcheck._formats.entries import entries
from bumpcheck._formats.folders import File
from bumpcheck._formats.targets import Target
from bumpcheck._io.limits import Limits
from bumpcheck._io.spool import Spool
from bumpcheck._io.streams import Hints
from bumpcheck._repair.parts import Converted, Fingerprint, Product, miscount

_SAME_VOLUME = 1e-3  # relative; a PDB file has three decimals


class Output:
    """What does not fit in memory waits in `folder`, until it is closed."""

    def __init__(
        self, target: Target, join: Join, folder: str, limits: Limits, hints: Hints
    ) -> None:
        self.target, self._join, self._limits, self._hints = target, join, limits, hints
        self.converted: Spool[Converted] = Spool(folder)  # by their places in the whole file
        self._pieces: Spool[Piece] = Spool(folder)
        self._fingerprints: Spool[Fingerprint] = Spool(folder)

    def add(self, product: Product, position: int) -> None:
        """`position` is that of the part's first structure."""
        if self.target.is_same and product.piece is not None:
            self._pieces.append(product.piece)
        for place, content in product.converted:
            self.converted.append(Converted(position + place, content))
        for fingerprint in product.fingerprints:
            self._fingerprints.append(fingerprint)

    @property
    def is_empty(self) -> bool:
        return not (len(self._fingerprints) or len(self.converted))

    def write(self, path: str) -> None:
        """All in one file, which is read back if it was put together from several parts."""
        if self.target.is_same:
            self._join(self._pieces, path)
            if len(self._pieces) > 1:
                self._check(
                    path, self._hints._replace(format=self._hints.format or self.target.format)
                )
        elif len(self.converted) == 1:
            self.write_alone(next(iter(self.converted)), path)
        elif self.target.holds_one:
            raise ValueError(
                f"a {self.target.reader or self.target.format} file holds one structure, not "
                f"{len(self.converted):,}; try .cif or .extxyz, or write a folder"
            )
        else:
            self.target.write(path, _Changes(self.converted))
            if self.target.reader:
                self._check(path, Hints(self.target.reader))

    def write_alone(self, converted: Converted, path: str) -> None:
        if isinstance(converted.content, bytes):
            Path(path).write_bytes(converted.content)
        else:
            self.target.write(path, [converted.content])

    def close(self) -> None:
        for spool in self.converted, self._pieces, self._fingerprints:
            spool.close()

    def _check(self, path: str, hints: Hints) -> None:
        limits, n_wanted = self._limits.for_outputs(), len(self._fingerprints)
        written = entries(File(path, True, hints), limits)
        for number, (entry, wanted) in enumerate(zip_longest(written, self._fingerprints)):
            if entry is None or wanted is None:
                raise miscount(number + (entry is not None) + sum(1 for _ in written), n_wanted)
            found = Fingerprint.of(read_back(partial(entry.raw.read, limits.max_atoms)))
            is_as_large = math.isclose(found.volume, wanted.volume, rel_tol=_SAME_VOLUME)
            if found.formula != wanted.formula or not is_as_large:
                raise ValueError(
                    f"structure {number} would read back wrongly among the others, so nothing "
                    "was written; try .cif or .extxyz"
                )


class _Changes:
    def __init__(self, converted: Iterable[Converted]) -> None:
        self._converted = converted

    def __iter__(self) -> Iterator[Change]:
        return (content for _, content in self._converted if isinstance(content, Change))
