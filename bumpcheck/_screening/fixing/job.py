"""What a worker does with a file, or with a part of a long one. It writes nothing that lasts."""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

from bumpcheck._core.analysis import Analysis
from bumpcheck._formats.common.parts import Join, concatenate
from bumpcheck._formats.common.raw_structures import Entry, RawStructure
from bumpcheck._formats.entries import PartOf, parts, size_if_whole
from bumpcheck._formats.folders import File
from bumpcheck._formats.table import BY_NAME
from bumpcheck._formats.targets import Target
from bumpcheck._io.limits import Limits
from bumpcheck._io.streams import Hints
from bumpcheck._repair.options import RepairSettings
from bumpcheck._repair.parts import PartRepair, Product
from bumpcheck._repair.report import Outcome
from bumpcheck._screening.fixing.names import output_name
from bumpcheck._screening.fixing.records import fields_of, new_record
from bumpcheck._screening.records import Checker, Record

Task: TypeAlias = File | PartOf | Entry  # an entry stands for what could not be read


class Fixed(NamedTuple):
    """The result of one part."""

    starts_file: bool
    records: list[Record]  # one for each structure
    product: Product | None = None
    target: Target | None = None
    join: Join = concatenate


@dataclass(frozen=True)
class Fixing:
    """Whatever one structure does, the run goes on: any exception becomes its record."""

    settings: RepairSettings
    limits: Limits
    hints: Hints
    suffix: str | None  # of the outputs; None for that of each source

    @cached_property
    def digest(self) -> str:
        checker = Checker(Analysis(self.settings.search), self.limits, self.hints)
        chosen = {name: value for name, value in asdict(self.settings.options).items() if value}
        facts = [checker.settings, chosen, self.settings.options.seed, self.suffix]
        facts.append(self.settings.by_composition)
        return "s" + hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:11]

    def sized(self, task: Task, by_path: bool) -> Iterator[tuple[Task, int, int]]:
        if isinstance(task, File) and by_path and (size := size_if_whole(task.path)):
            yield task, 1, size
            return
        for piece in self._cut([task]):
            if isinstance(piece, PartOf):
                yield piece, piece.n_structures, piece.part.size
            else:
                yield piece, 1, 0

    def path_to_read(self, task: Task) -> str | None:
        return task.path if isinstance(task, File) else None

    def run(self, tasks: list[Task], folder: str) -> list[Fixed]:
        return [self._fixed(piece) for piece in self._cut(tasks, folder)]

    def parts(self, tasks: list[Task]) -> list[PartOf | Entry]:
        return list(self._cut(tasks))

    def failed(self, part: PartOf | Entry, message: str) -> Fixed:
        return self._fixed(part, ValueError(message))

    def _cut(self, tasks: Iterable[Task], folder: str = "") -> Iterator[PartOf | Entry]:
        """`folder` is where relative paths start."""
        for task in tasks:
            if not isinstance(task, File):
                yield task
                continue
            path = os.path.join(folder, task.path)
            for piece in parts(task._replace(path=path), self.limits):
                yield piece._replace(file=task.path + piece.file.removeprefix(path))

    def _fixed(self, piece: PartOf | Entry, error: Exception | None = None) -> Fixed:
        """With an error, its structures are left out for that reason."""
        if isinstance(piece, Entry):
            try:
                piece.raw.read(self.limits.max_atoms)
            except Exception as failure:
                return Fixed(not piece.position, self._records(piece, [piece.raw], [failure]))
        assert isinstance(piece, PartOf)
        part = piece.part
        try:
            name = output_name(piece.file, self.suffix)
            target = Target.of(name, piece.file, BY_NAME[piece.format])
        except ValueError as failure:
            return Fixed(
                piece.is_first, self._records(piece, part.raws, [failure] * len(part.raws))
            )
        repair = PartRepair(piece.file, target, self.limits, self.settings)
        results, product = repair.of(part, error)
        records = self._records(piece, part.raws, results)
        return Fixed(piece.is_first, records, product, target, part.join)

    def _records(
        self,
        piece: PartOf | Entry,
        raws: Sequence[RawStructure],
        results: Sequence[Outcome | Exception],
    ) -> list[Record]:
        return [
            new_record(piece.file, index, raw.name, self.digest) | fields_of(result)
            for index, (raw, result) in enumerate(zip(raws, results, strict=True), piece.position)
        ]
