"""What each format declares of itself."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from bumpcheck._formats.common.documents import Change, Document
from bumpcheck._formats.common.parts import Join, Part, concatenate
from bumpcheck._formats.common.raw_structures import RawStructure
from bumpcheck._io.limits import Limits
from bumpcheck._io.streams import Source


@dataclass(frozen=True, kw_only=True, eq=False)
class Format:
    name: str  # for --format
    ase_names: tuple[str, ...] = ()  # they must lead to our reader too
    suffixes: tuple[str, ...] = ()  # that tell the format
    common_suffixes: tuple[str, ...] = ()  # that other files have too, so the content must agree
    name_pattern: str = ""  # for names without such a suffix
    common_pattern: str = ""  # for names that need the content to agree
    looks_like: Callable[[str], bool] | None = None  # given the first of its text
    split: Callable[[Source, Limits], Iterator[RawStructure]] | None = None  # None for an archive
    # Finds where whole structures end in bytes, as `plain_frames` does. `split` then minds `start`.
    measure: Callable[[bytes, int, int, Limits], tuple[int, int, int]] | None = None
    # `fix` cuts a text at the extents that `split` gives, and reads each part as a document.
    document: Callable[[Source, Limits], Document] | None = None
    without: Callable[[Source, Limits, set[int]], str | bytes] | None = None  # as in `Syntax`
    join: Join = concatenate
    parts: Callable[[Source, Limits], Iterator[Part]] | None = None  # where that will not do
    # From another format, to a path. The changes can be gone through more than once.
    write: Callable[[str, Iterable[Change]], None] | None = None
    keeps_suffix: bool = False  # whether its parts suit only a name with the source's suffix
    is_collection: bool = False  # of files, as an archive or a table is
    holds_one: bool = False  # whether a file has room for one structure only
    holds_few: bool = True  # whether a file seldom holds more than a few structures
    holds_disorder: bool = False
    holds_symmetry: bool = False
    rounding: float = 0.0  # Å by which writing may move an atom, if that is over 0.00005
