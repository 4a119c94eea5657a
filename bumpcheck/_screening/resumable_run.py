"""A screening run that keeps its records in a file, and can be resumed."""

import os
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing

from bumpcheck._base.text import counted, printable
from bumpcheck._formats.cif.format import CIF
from bumpcheck._formats.folders import Walk
from bumpcheck._formats.table import format_by_name
from bumpcheck._screening.checking import Checking
from bumpcheck._screening.records import Checker, Record
from bumpcheck._screening.results import ResultFile
from bumpcheck._screening.resume import Done
from bumpcheck._screening.summary import Summary
from bumpcheck._screening.workers import results_of

_SUFFIXES_SHOWN = 12


class ScreeningRun:
    """It holds the result file until it is closed. `summary` counts the earlier records too."""

    def __init__(
        self,
        paths: list[str],
        output: str,
        checker: Checker,
        summary: Summary,
        *,
        resume: bool,
        force: bool,
    ) -> None:
        self.walk, self.summary = Walk(paths, [output], checker.hints), summary
        self._checker = checker
        self._results = _open(output, paths, resume, force, checker.version)
        try:
            stored = self._results.stored() if resume else ()
            self._done = Done(self._counted(stored), paths, checker)
        except BaseException:
            self.close()
            raise

    @property
    def n_with_older_lengths(self) -> int:
        """How many of the earlier records were made before the default lengths last changed."""
        return self._done.n_with_older_lengths

    @property
    def keeps_causes(self) -> bool:
        """A table that was begun in format 1 has no columns for them."""
        return self._results.version > 1

    def run(self, jobs: int, scheduler: str | None) -> Generator[int, None, None]:
        """How many more records there are, each time that some are written."""
        tasks = self._done.remaining(self.walk, self._checker.limits)
        job = Checking(self._checker, self._results.style)
        with closing(results_of(job, tasks, jobs, scheduler)) as new:
            for lines, clean, others in new:
                self._results.write(lines)
                for bin_, count in clean.items():
                    self.summary.count("clean", bin_, count)
                for record in others:
                    self.summary.add(record)
                yield clean.total() + len(others)
        self._results.start()

    def close(self) -> None:
        self._results.close()

    def _counted(self, stream: Iterable[Record]) -> Iterator[Record]:
        for record in stream:
            self.summary.add(record)
            yield record


def refuse_missing(paths: list[str]) -> None:
    """Before earlier results are discarded. Otherwise such a path only gets its record."""
    for path in paths:
        if not os.access(path, os.R_OK):
            cause = "cannot be read" if os.path.exists(path) else "does not exist"
            raise ValueError(f"{path} {cause}; the earlier results are kept")


def refuse_no_files(walk: Walk) -> None:
    if next(iter(walk), None) is None:
        raise ValueError(f"no structure files in {', '.join(walk.paths)}{passed_over(walk, '. ')}")


def passed_over(walk: Walk, before: str) -> str:
    """A sentence on the files of other kinds, if there were any."""
    if not walk.passed_over:
        return ""
    commonest = walk.passed_over.most_common(_SUFFIXES_SHOWN)
    kinds = [f"{n:,} .{suffix}" if suffix else f"{n:,} without a suffix" for suffix, n in commonest]
    if len(walk.passed_over) > _SUFFIXES_SHOWN:
        kinds.append("others")
    files = counted(walk.passed_over.total(), "file")
    return printable(f"{before}Passed over {files} of other kinds: {', '.join(kinds)}.")


def expected_count(paths: list[str]) -> int | None:
    """The number of files, if there are several and each is likely to hold one structure."""
    count = 0
    for file in Walk(paths):
        if format_by_name(file.path) is not CIF:
            return None
        count += 1
    return count if count > 1 else None


def _open(output: str, paths: list[str], resume: bool, force: bool, version: int) -> ResultFile:
    if resume and force:
        raise ValueError("--resume keeps the result file and --force discards it; choose one")
    if force and os.path.exists(output):
        refuse_missing(paths)
        for path in paths:
            if os.path.samefile(path, output):
                raise ValueError(f"{path} is both an input and the result file")
    try:
        return ResultFile(output, must_be_new=not (resume or force), version=version)
    except FileExistsError:
        raise ValueError(
            f"{output} exists; use --resume to finish it, or --force to overwrite it"
        ) from None
