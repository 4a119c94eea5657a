"""Result files, JSON Lines or CSV. A record is one line, so a kill can tear only the last."""

import codecs
import csv
import io
import json
import os
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from bumpcheck._base.text import printable
from bumpcheck._kernels.reading.json_lines import json_lines
from bumpcheck._screening.records import FIELDS, FIELDS_BY_VERSION, FORMAT_VERSION, Record

_EMPTY_ROW = ' \t\r\n,"'
_FORMULA_STARTS = ("=", "+", "-", "@", "'", " ")


class LineStyle(NamedTuple):
    is_csv: bool
    version: int

    def lines_of(self, records: list[Record]) -> bytes:
        if self.version < FORMAT_VERSION:
            names = FIELDS_BY_VERSION[self.version]
            older = {"format_version": self.version}
            records = [{name: record[name] for name in names} | older for record in records]
        return (_csv_lines(records) if self.is_csv else json_lines(records)).encode()


class ResultFile:
    """Open for appending, and locked against a second run."""

    def __init__(self, path: str, must_be_new: bool, version: int = FORMAT_VERSION) -> None:
        suffix = os.path.splitext(path)[1].lower()
        if suffix not in (".jsonl", ".ndjson", ".csv"):
            raise ValueError(f"the result file must end in .jsonl or .csv, not {path!r}")
        self.path, self._is_csv = path, suffix == ".csv"
        flags = os.O_RDWR | os.O_APPEND | os.O_CREAT | getattr(os, "O_BINARY", 0)
        self._descriptor = os.open(path, flags | (os.O_EXCL if must_be_new else 0), 0o666)
        self._whole_bytes, self._is_started, self._is_new = 0, False, must_be_new
        self._header = (",".join(FIELDS_BY_VERSION[version]) + "\n").encode()
        self.version = version  # of the new lines: a table keeps the columns that it has
        try:
            _lock(self._descriptor)
        except BlockingIOError:
            os.close(self._descriptor)
            raise ValueError(f"another run is writing {path}") from None

    def stored(self) -> Iterator[Record]:
        """The whole records in the file. Reading changes nothing."""
        if not os.path.isfile(self.path):
            return
        with open(self.path, "rb") as lines:
            for number, line in enumerate(lines, start=1):
                if not line.endswith(b"\n") and (number > 1 or self._could_start_file(line)):
                    return
                self._whole_bytes += len(line)
                text = line.removeprefix(codecs.BOM_UTF8).decode(errors="replace")
                header_version = _version_of_header(text) if self._is_csv else None
                if header_version is not None:
                    self.version = header_version
                elif text.strip(_EMPTY_ROW):
                    yield self._parse(text, number)

    def start(self, n_bytes: int | None = None) -> None:
        """Cut the file back, by default to what `stored` has read. The first `write` does this."""
        if self._is_started:
            return
        self._is_started = True
        if os.path.isfile(self.path):
            os.ftruncate(self._descriptor, self._whole_bytes if n_bytes is None else n_bytes)
        if self._is_csv and not self._whole_bytes:
            self._append(self._header)

    @property
    def style(self) -> LineStyle:
        return LineStyle(self._is_csv, self.version)

    def write(self, lines: bytes) -> None:
        self.start()
        self._append(lines)

    def close(self) -> None:
        descriptor, self._descriptor = self._descriptor, -1
        if descriptor < 0:
            return
        os.close(descriptor)
        if self._is_new and not self._is_started:  # the run never began
            os.remove(self.path)

    def _append(self, lines: bytes) -> None:
        try:
            while lines:
                lines = lines[os.write(self._descriptor, lines) :]
        except OSError as error:
            advice = "the records so far are kept; make room and use --resume"
            raise OSError(error.errno, f"{error.strerror}; {advice}", self.path) from None

    def _could_start_file(self, line: bytes) -> bool:
        start = self._header if self._is_csv else b'{"file": '
        return start.startswith(line.rstrip(b"\0")[: len(start)])

    def _parse(self, line: str, number: int) -> Record:
        version, is_record = None, False
        with suppress(ValueError, KeyError, TypeError, OverflowError, RecursionError, csv.Error):
            stored = _csv_record(line, self.version) if self._is_csv else json.loads(line)
            version = _as_field(stored["format_version"], int)
            record = dict.fromkeys(FIELDS)
            for name, kind in FIELDS_BY_VERSION[version].items():
                record[name] = _as_field(stored[name], kind)
            is_complete = None not in (version, record["file"], record["index"])
            is_record = is_complete and record["status"] in ("clean", "bumping", "error")
        if version is not None and version not in FIELDS_BY_VERSION:
            raise ValueError(f"{self.path} has the format version {version!r}; update bumpcheck")
        if not is_record:
            cause = _cause(line, number)
            raise ValueError(f"{self.path}, line {number}: not a screening record{cause}")
        return record


def _version_of_header(line: str) -> int | None:
    if "format_version" not in line:
        return None
    names = [cell.strip('"') for cell in line.strip().split(",")]
    return next((each for each, fields in FIELDS_BY_VERSION.items() if names == list(fields)), None)


def _cause(line: str, number: int) -> str:
    """What to say if the line has the marks of our own files."""
    if number == 1 and "format_version" not in line.replace("\0", ""):
        return ""
    return (
        ". If pandas or a spreadsheet has saved the file again, that is the cause: it must keep "
        "its columns and no others (index=False), one record a line, commas and UTF-8"
    )


def _as_field(value: Any, kind: type) -> Any:
    """Programs that save a table again write 1.0 for 1, and take the name "0" for a number."""
    if value is None:
        return None
    if isinstance(value, list | dict):
        raise TypeError
    if kind is int and not float(value).is_integer():
        raise ValueError
    return int(float(value)) if kind is int else kind(value)


def _csv_lines(records: list[Record]) -> str:
    lines = io.StringIO()
    csv.writer(lines, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n").writerows(
        [_as_text(value) if isinstance(value, str) else value for value in record.values()]
        for record in records
    )
    return lines.getvalue()


def _as_text(value: str) -> str:
    """With an apostrophe before what a spreadsheet would run as a formula."""
    text = printable(value)
    return "'" + text if text.startswith(_FORMULA_STARTS) else text


def _csv_record(line: str, version: int) -> Record:
    csv.field_size_limit(max(csv.field_size_limit(), len(line)))
    cells = zip(FIELDS_BY_VERSION[version], next(csv.reader([line])), strict=True)
    return {name: cell.removeprefix("'") if cell else None for name, cell in cells}


def _lock(descriptor: int) -> None:
    try:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise
    except (ImportError, OSError):  # Windows, and some network file systems
        pass
