"""A run of repairs into a folder, which can be resumed. Only this process writes there.

A file's outputs are put in place before its records, so a record always has its output.
"""

import os
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from functools import partial
from itertools import chain, compress, groupby, islice

from bumpcheck._formats.entries import PartOf, parts
from bumpcheck._formats.folders import Walk
from bumpcheck._formats.table import format_by_name
from bumpcheck._io.spool import Spool
from bumpcheck._repair.output import Output
from bumpcheck._screening.fixing.folder import Folder, refuse_folder
from bumpcheck._screening.fixing.job import Fixed, Fixing, Task
from bumpcheck._screening.fixing.names import Namer
from bumpcheck._screening.fixing.records import RECORDS, RepairTally, fields_of
from bumpcheck._screening.records import Record
from bumpcheck._screening.resumable_run import refuse_missing, refuse_no_files
from bumpcheck._screening.resume import place_of, refuse_other_paths
from bumpcheck._screening.workers import results_of


class FixingRun:
    """It holds the folder's records until it is closed. The tally includes the earlier ones."""

    def __init__(
        self, paths: list[str], folder: str, job: Fixing, *, resume: bool, force: bool
    ) -> None:
        self.walk, self.tally, self._job = Walk(paths, [folder], job.hints), RepairTally(), job
        self._done: Counter[str] = Counter()  # an archive can hold one name twice
        refuse_folder(folder, paths, resume, force)
        if force and os.path.exists(os.path.join(folder, RECORDS)):
            refuse_missing(paths)
        refuse_no_files(Walk(paths, [folder], job.hints))
        self._folder = Folder(folder)
        self._namer, self.log_path = (
            Namer(paths, job.suffix, self._folder.has),
            self._folder.log_path,
        )
        try:
            self._are_kept = self._resume() if resume else [False for _ in self._folder.records()]
        except BaseException:
            self.close()
            raise

    def run(self, jobs: int, scheduler: str | None) -> Generator[int, None, None]:
        """How many more structures are done, each time that some are."""
        with closing(results_of(self._job, self._remaining(), jobs, scheduler)) as results:
            first = list(islice(results, 1))  # nothing is removed until all is known to work
            self._folder.keep_only(self._are_kept)
            for of_one_file in _by_file(chain(first, results)):
                yield from self._store(of_one_file)

    def close(self) -> None:
        self._folder.close()

    def _remaining(self) -> Iterator[Task]:
        for file in self.walk:
            form = format_by_name(file.path)
            if not self._done or (form is not None and form.split is not None):
                yield from [] if self._claim(file.path) else [file]
                continue
            is_done = False  # the records of an archive name its members
            for piece in parts(file, self._job.limits):
                if piece.is_first if isinstance(piece, PartOf) else not piece.position:
                    is_done = self._claim(piece.file)
                yield from [] if is_done else [piece]

    def _claim(self, path: str) -> bool:
        place = place_of(path, os.getcwd())
        is_done = self._done[place] > 0
        if is_done:
            self._done[place] -= 1
        return is_done

    def _store(self, results: Iterable[Fixed]) -> Iterator[int]:
        """Those of one file."""
        folder, output, no_room = str(self._folder.path), None, None
        with ExitStack() as stack:
            records: Spool[Record] = stack.enter_context(closing(Spool(folder)))
            for fixed in results:
                if output is None and fixed.target is not None:
                    job = self._job
                    output = Output(fixed.target, fixed.join, folder, job.limits, job.hints)
                    stack.callback(output.close)
                if output is not None and fixed.product is not None and no_room is None:
                    try:
                        output.add(fixed.product, len(records))
                    except OSError as error:
                        no_room = error
                        output.close()
                for record in fixed.records:
                    records.append(record)
                yield len(fixed.records)
            self._folder.record(self._counted(self._written(records, output, no_room)))

    def _written(
        self, records: Spool[Record], output: Output | None, failure: Exception | None
    ) -> Iterator[Record]:
        """The records, once their outputs are in place: in one file if possible, or else apart."""
        if output is None or (output.is_empty and failure is None):
            yield from records
            return
        file = next(iter(records))["file"]
        is_apart = output.target.holds_one and len(records) > 1 and not output.target.is_same
        fields = fields_of(failure) if failure else {}
        if not (fields or is_apart):
            fields = self._place(file, None, output.write)
            is_apart = len(output.converted) > 1 and "output" not in fields and not fields["retry"]
        converted = iter(output.converted)
        for record in records:
            if record["status"] in ("refused", "error"):
                yield record
            elif is_apart and failure is None:
                write = partial(output.write_alone, next(converted))
                yield record | self._place(file, record["index"], write)
            else:
                yield record | fields

    def _place(self, file: str, number: int | None, write: Callable[[str], None]) -> Record:
        """Returns the fields that tell how it went."""
        name = self._namer.name_for(file, number)
        try:
            self._folder.place(name, write)
        except Exception as error:
            return fields_of(error)
        return {"output": name}

    def _counted(self, records: Iterable[Record]) -> Iterator[Record]:
        for record in records:
            self.tally.add(record)
            yield record

    def _resume(self) -> list[bool]:
        """Whether each record stays.

        A file is done again if one of its writes failed, or if it is the last, whose records may
        not all be there.
        """
        here, are_done = os.getcwd(), []
        sizes: list[int] = []
        roots = {place_of(path, here) for path in self.walk.paths}
        for record in self._folder.records():
            if record["settings"] != self._job.digest:
                raise ValueError(
                    f"cannot resume: {self._folder.path} was written with other options; repeat "
                    "those, or write to another folder"
                )
            refuse_other_paths(record["file"], roots, here)
            if record["index"] == 0 or not sizes:
                sizes.append(0)
                are_done.append(True)
            sizes[-1] += 1
            are_done[-1] &= not record["retry"]
        are_done[-1:] = [False] if sizes else []
        are_kept = [
            is_done for is_done, size in zip(are_done, sizes, strict=True) for _ in range(size)
        ]
        for record in compress(self._folder.records(), are_kept):
            self.tally.add(record)
            self._done[place_of(record["file"], here)] += record["index"] == 0
            self._namer.reserve(record["output"] or RECORDS)
        return are_kept


def _by_file(results: Iterable[Fixed]) -> Iterator[Iterator[Fixed]]:
    n_files = 0

    def number_of_file(fixed: Fixed) -> int:
        nonlocal n_files
        n_files += fixed.starts_file
        return n_files

    return (of_one_file for _, of_one_file in groupby(results, number_of_file))
