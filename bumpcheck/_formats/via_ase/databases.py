"""ASE's databases: SQLite, JSON and, through a plug-in, LMDB."""

import os
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from bumpcheck._formats.common.ase_atoms import atoms_of, explained
from bumpcheck._formats.common.documents import Change
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.parts import Part, Piece, concatenate, copy_of
from bumpcheck._formats.common.raw_structures import RawStructure
from bumpcheck._formats.common.stale_results import results_among
from bumpcheck._formats.via_ase import json_databases
from bumpcheck._formats.via_ase.objects import (
    Stored,
    object_parts,
    raw_structures_of,
    stored_row,
)
from bumpcheck._io.limits import Limits
from bumpcheck._io.streams import Source

_READING, _WRITING = "read it as a database", "write the database"
_SQLITE = "SQLite format 3\0"
_LMDB = b"\xde\xc0\xef\xbe"
_FIRST_ROW = re.compile(r'\s*\{\s*("ids"\s*:[^{}]*)?"\d+"\s*:\s*\{\s*"')
_ROW_KEY = re.compile(r'"(ctime|unique_id|numbers|calculator_parameters)"\s*:|"cell"\s*:\s*[\[{]')
_PAGE = 500  # rows: one query would fetch them all at once


def looks_like_database(head: str) -> bool:
    if head.startswith(_SQLITE):
        return True
    row = _FIRST_ROW.match(head)
    if row is None:
        return False
    key = _ROW_KEY.search(head)
    return key is not None and '"@' not in head[: key.start()]  # else pymatgen's, by number


def split(source: Source, limits: Limits) -> Iterator[RawStructure]:
    kind = _kind(source)
    if kind == "json":
        yield from (raw for part in json_databases.parts(source, limits) for raw in part.raws)
        return
    with source.as_file() as path:
        yield from raw_structures_of(_structures(path, kind, with_data=False))


def parts(source: Source, limits: Limits) -> Iterator[Part]:
    kind = _kind(source)
    if kind == "json":
        yield from json_databases.parts(source, limits)
        return
    with source.as_file() as path:
        join = partial(_join, kind)
        yield from copy_of(path, join)
        yield from object_parts(_structures(path, kind, with_data=True), join)


def _kind(source: Source) -> str:
    head = source.stream.peek(64)[:64]
    if head.startswith(_SQLITE.encode()):
        return "db"
    if _LMDB in head or source.path.lower().endswith(".aselmdb"):
        _require_lmdb()
        return "aselmdb"
    if b"{" not in head:
        raise ValueError("no structure: this is not one of ASE's databases")
    return "json"


def _require_lmdb() -> None:
    if not (find_spec("ase_db_backends") and find_spec("lmdb")):
        raise ValueError(".aselmdb files need ASE's plug-in: pip install ase-db-backends")


@contextmanager
def _connected(path: str, kind: str, **options: Any) -> Iterator[Any]:
    """It is closed afterwards, since Windows cannot move a file that is open."""
    from ase.db import connect

    opening = partial(connect, os.path.abspath(path), kind, use_lock_file=False, **options)
    with explained(opening, _READING) as database:
        yield database


def _structures(path: str, kind: str, with_data: bool) -> Iterator[Stored]:
    if kind == "aselmdb":
        _refuse_short_lmdb(path)
        with _connected(path, kind, readonly=True) as database:
            for number in database.ids:
                yield stored_row(number, partial(database.get, number), with_data)
        return
    pages = _pages_of_ids(path)
    ids = next(pages)
    with _connected(path, kind) as database:
        while ids:
            get_row = _page(database, ids, with_data)
            for number in ids:
                yield stored_row(number, partial(get_row, number), with_data)
            ids = next(pages)


def _page(database: Any, ids: list[int], with_data: bool) -> Callable[[int], Any]:
    """Gives the row of each id. If one is damaged, each is fetched alone."""
    rows = database.select(f"id>={ids[0]},id<={ids[-1]}", include_data=with_data)
    try:
        return explained(lambda: {row.id: row for row in rows}, _READING).__getitem__
    except ValueError:
        return database.get


def _pages_of_ids(path: str) -> Iterator[list[int]]:
    """Not through ASE, which would add its tables to another program's file, even to read it."""
    import sqlite3

    address, last = f"{Path(path).absolute().as_uri()}?mode=ro", -1
    query = "SELECT id FROM systems WHERE id > ? ORDER BY id LIMIT ?"
    while True:
        try:
            with closing(sqlite3.connect(address, uri=True)) as connection:
                connection.execute("SELECT numbers, positions FROM systems LIMIT 1")
                ids = [number for (number,) in connection.execute(query, (last, _PAGE))]
        except (sqlite3.Error, UnicodeError) as error:
            cause = "no structure: this is not one of ASE's databases" if last < 0 else "damaged"
            raise ValueError(f"{cause} ({error})") from None
        yield ids
        last = ids[-1]


def _refuse_short_lmdb(path: str) -> None:
    """It is mapped into memory, where a page past its end would stop the interpreter."""
    import lmdb

    with explained(
        partial(lmdb.open, path, subdir=False, readonly=True, lock=False), _READING
    ) as env:
        size = (env.info()["last_pgno"] + 1) * env.stat()["psize"]
    if os.path.getsize(path) < size:
        raise ValueError("the database is cut short")


def _join(kind: str, pieces: Iterable[Piece], path: str) -> None:
    """A copy of the source, in which rows are then replaced and deleted."""
    concatenate(pieces, path)
    failed = [int(str(name)) for piece in pieces for name in piece.left_out]
    if any(piece.replacement for piece in pieces):
        with _connected(path, kind) as database:
            for name, atoms in filter(None, (piece.replacement for piece in pieces)):
                explained(partial(_replace_row, database, int(name), atoms), _WRITING)
    if failed and kind == "db":
        _delete_from_sqlite(path, failed)
    elif failed:
        with _connected(path, kind) as database:
            explained(partial(database.delete, failed), _WRITING)


def _replace_row(database: Any, number: int, atoms: Any) -> None:
    """ASE's own `update` cannot take anything out of a row's data."""
    from ase.db.row import AtomsRow

    old, new = database.get(number), AtomsRow(atoms)
    vars(new).update(ctime=old.ctime, user=old.user)
    keys, data = (_still_true(values) for values in (old.key_value_pairs, old.data))
    database.write(new, keys, data, id=number)


def _still_true(values: dict[str, Any]) -> dict[str, Any]:
    stale = results_among(values)
    return {name: value for name, value in values.items() if name not in stale}


def _delete_from_sqlite(path: str, ids: list[int]) -> None:
    """ASE's own `delete` also compacts the file, which fails within one connection."""
    import sqlite3

    with closing(sqlite3.connect(path)) as connection, connection:
        query = "SELECT name FROM sqlite_master WHERE type = 'table'"
        for (table,) in connection.execute(query).fetchall():
            columns = connection.execute("SELECT name FROM pragma_table_info(?)", (table,))
            if ("id",) in columns.fetchall() and table.isidentifier():
                for start in range(0, len(ids), _PAGE):
                    listed = ",".join(map(str, ids[start : start + _PAGE]))
                    connection.execute(f'DELETE FROM "{table}" WHERE id IN ({listed})')


def write(path: str, changes: Iterable[Change]) -> None:
    kind, rows = path.rpartition(".")[2].lower(), map(_row_of, changes)
    if kind == "json":
        explained(partial(json_databases.write, path, rows), _WRITING)
        return
    if kind == "aselmdb":
        _require_lmdb()
    with _connected(path, kind if kind == "aselmdb" else "db") as database:
        for row in rows:
            explained(partial(database.write, *row), _WRITING)


def _row_of(change: Change) -> json_databases.Row:
    atoms = atoms_of(change)
    keys = {name: value for name, value in atoms.info.items() if _is_key(name, value)}
    data = {name: value for name, value in atoms.info.items() if name not in keys}
    return atoms, keys, _storable(data)


def _is_key(name: Any, value: Any) -> bool:
    """Whether ASE takes it as one that can be searched for."""
    from ase.db.core import check

    try:
        with warnings.catch_warnings(action="ignore"):
            check({name: value})
    except (ValueError, TypeError):
        return False
    return name != "external_tables"


def _storable(data: dict[Any, Any]) -> dict[str, Any]:
    """A row's data takes what ASE can write as JSON. The rest is found missing, and noted."""
    from ase.io.jsonio import decode, encode

    stored = {}
    for name, value in data.items():
        with suppress(TypeError, ValueError, RuntimeError, AttributeError):
            stored[str(name)] = decode(encode(value))
    return stored


DATABASE = Format(
    name="db",
    suffixes=("db", "aselmdb"),
    common_suffixes=("json",),
    looks_like=looks_like_database,
    split=split,
    parts=parts,
    write=write,
    keeps_suffix=True,
    holds_few=False,
)
