"""What the name of an output says about how to write it."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from bumpcheck._formats.common.ase_atoms import ase_format_for
from bumpcheck._formats.common.documents import Change
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.table import BY_NAME, format_to_write, suffix_of
from bumpcheck._formats.via_ase.format import ANY_THAT_ASE_READS
from bumpcheck._io.archives import plain_name


class Target(NamedTuple):
    name: str  # without folders, and without the suffix of a compressor
    format: str
    is_same: bool  # whether it is made of the source's own parts

    @classmethod
    def of(cls, path: str, source: str, source_format: Format) -> "Target":
        form = format_to_write(path, source, source_format)
        can_rewrite = form.document is not None or (form.parts and form.write) is not None
        suits = not form.keeps_suffix or suffix_of(source) == suffix_of(path)
        is_same = form is source_format and can_rewrite and suits
        if not is_same:
            refuse_unwritable(plain_name(path), form)
        return cls(plain_name(path), form.name, is_same)

    @property
    def form(self) -> Format:
        return BY_NAME[self.format]

    @property
    def holds_one(self) -> bool:
        if self.form is not ANY_THAT_ASE_READS:
            return self.form.holds_one
        return bool(self._ase_format().single)

    @property
    def reader(self) -> str | None:
        """The format as which a file that was written anew is read back, if it can be."""
        if self.form is not ANY_THAT_ASE_READS:
            return self.format
        form = self._ase_format()
        return str(form.name) if form.can_read else None

    def write(self, path: str, changes: Iterable[Change]) -> None:
        refuse_unwritable(path, self.form)
        assert self.form.write is not None
        self.form.write(path, changes)

    def _ase_format(self) -> Any:
        from ase.io.formats import get_ioformat

        return get_ioformat(ase_format_for(self.name))


def refuse_unwritable(target: str, form: Format) -> None:
    if form is ANY_THAT_ASE_READS:
        ase_format_for(target)
    if form.write is None:
        raise ValueError(f"cannot write {form.name} anew; try .cif or .extxyz")
