"""ASE's databases: SQLite, JSON and, through a plug-in, LMDB."""

import io
import json
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bumpcheck._formats.common.ase_atoms import explained, write_with_ase
from bumpcheck._formats.common.documents import Change, Document
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.json_edits import Editor
from bumpcheck._formats.common.raw_structures import RawStructure
from bumpcheck._formats.via_ase.objects import Stored, load_all, raw_structures_of, repaired
from bumpcheck._io.limits import Limits, too_many_bytes
from bumpcheck._io.streams import Source
from bumpcheck._io.text import open_text

if TYPE_CHECKING:
    from ase import Atoms

_READING = "read it as a database"
_SQLITE = "SQLite format 3\0"
_LMDB = b"\xde\xc0\xef\xbe"
_FIRST_ROW = re.compile(r'\s*\{\s*("ids"\s*:[^{}]*)?"\d+"\s*:\s*\{\s*"')
_ROW_KEY = re.compile(r'"(ctime|unique_id|numbers|calculator_parameters)"\s*:|"cell"\s*:\s*[\[{]')
_PAGE = 500


def looks_like_database(head: str) -> bool:
    if head.startswith(_SQLITE):
        return True
    row = _FIRST_ROW.match(head)
    if row is None:
        return False
    key = _ROW_KEY.search(head)
    return key is not None and '"@' not in head[: key.start()]  # else pymatgen's, by number


def require_lmdb() -> None:
    if not (find_spec("ase_db_backends") and find_spec("lmdb")):
        raise ValueError(".aselmdb files need ASE's plug-in: pip install ase-db-backends")


def split(source: Source, limits: Limits) -> Iterator[RawStructure]:
    with source.as_file(limits) as path:
        yield from raw_structures_of(_structures(path, _kind(path, limits), with_data=False))


def document(source: Source, limits: Limits) -> Document:
    with source.as_file(limits) as path:
        kind = _kind(path, limits)
        images, originals = load_all(_structures(path, kind, with_data=True), limits)
        content = _json_text(path) if kind == "json" else Path(path).read_bytes()
    return Document(originals, partial(_rewrite, content, kind, images), keeps_suffix=True)


def write(path: str, changes: list[Change]) -> None:
    if path.lower().endswith(".aselmdb"):
        require_lmdb()
    write_with_ase(path, changes)


def _kind(path: str, limits: Limits) -> str:
    with open(path, "rb") as file:
        head = file.read(64)
    if head.startswith(_SQLITE.encode()):
        return "db"
    if _LMDB in head or path.lower().endswith(".aselmdb"):
        require_lmdb()
        return "aselmdb"
    if b"{" not in head:
        raise ValueError("no structure: this is not one of ASE's databases")
    if os.path.getsize(path) > limits.max_bytes:
        raise too_many_bytes(limits.max_bytes)
    return "json"


def _json_text(path: str) -> str:
    with open(path, "rb") as stream, open_text(stream) as text:
        return text.read()


@contextmanager
def _connected(path: str, kind: str, **options: Any) -> Iterator[Any]:
    from ase.db import connect

    name = io.StringIO(_json_text(path)) if kind == "json" else os.path.abspath(path)
    database = explained(partial(connect, name, kind, use_lock_file=False, **options), _READING)
    try:
        yield database
    finally:
        if kind == "aselmdb":
            database.close()


def _structures(path: str, kind: str, with_data: bool) -> Iterator[Stored]:
    if kind == "db":
        _refuse_other_sqlite(path)
    elif kind == "aselmdb":
        _refuse_short_lmdb(path)
    options = {"readonly": True} if kind == "aselmdb" else {}
    with _connected(path, kind, **options) as database:
        for row in _rows(partial(database.select, include_data=with_data), kind):
            extras = explained(partial(_keys_of, row), _READING) if with_data else ()
            yield Stored(str(row.id), partial(explained, row.toatoms, _READING), extras)


def _keys_of(row: Any) -> tuple[str, ...]:
    return tuple(map(str, [*row.key_value_pairs, *row.data]))


def _refuse_other_sqlite(path: str) -> None:
    """ASE would add its tables to another program's file, even to read it."""
    import sqlite3

    address = f"{Path(path).absolute().as_uri()}?mode=ro"
    try:
        with closing(sqlite3.connect(address, uri=True)) as connection:
            connection.execute("SELECT numbers, positions FROM systems LIMIT 1")
    except (sqlite3.Error, UnicodeError) as error:
        raise ValueError(f"no structure: this is not one of ASE's databases ({error})") from None


def _refuse_short_lmdb(path: str) -> None:
    """It is mapped into memory, where a page past its end would stop the interpreter."""
    import lmdb

    with explained(
        partial(lmdb.open, path, subdir=False, readonly=True, lock=False), _READING
    ) as env:
        size = (env.info()["last_pgno"] + 1) * env.stat()["psize"]
    if os.path.getsize(path) < size:
        raise ValueError("the database is cut short")


def _rows(select: Any, kind: str) -> Iterator[Any]:
    # SQLite is read in pages, because one query would fetch every row at once.
    rows = select(sort="id", limit=_PAGE) if kind == "db" else select()
    count = 0
    while True:
        row = explained(partial(next, rows, None), _READING)
        if row is None:
            return
        yield row
        count += 1
        if kind == "db" and count % _PAGE == 0:
            rows = select(f"id>{row.id}", sort="id", limit=_PAGE)


def _rewrite(
    content: str | bytes, kind: str, images: list["Atoms"], changes: list[Change]
) -> str | bytes:
    updates = {
        int(str(change.original.name)): repaired(atoms, change)
        for atoms, change in zip(images, changes, strict=True)
        if not change.is_empty
    }
    if isinstance(content, str):
        return _updated_json(content, updates)
    with tempfile.TemporaryDirectory(prefix="bumpcheck-") as folder:
        path = Path(folder, f"new.{kind}")
        path.write_bytes(content)
        with _connected(str(path), kind) as database, database:
            for number, atoms in updates.items():
                explained(partial(database.update, number, atoms), "update the database")
        return path.read_bytes()


def _updated_json(text: str, updates: dict[int, "Atoms"]) -> str:
    """ASE's own update would write the whole file once for each row."""
    from ase.calculators.calculator import all_properties
    from ase.db.row import atoms2dict
    from ase.io.jsonio import encode

    stored, editor = json.loads(text), Editor(text)
    for number, atoms in updates.items():
        gone = (*all_properties, "constraints")
        old = {key: value for key, value in stored[str(number)].items() if key not in gone}
        new = json.loads(encode(atoms2dict(atoms)))
        row = old | {key: value for key, value in new.items() if key in stored[str(number)]}
        editor.replace((str(number),), dict(sorted(row.items())))
    return editor.result()


DATABASE = Format(
    name="db",
    suffixes=("db", "aselmdb"),
    common_suffixes=("json",),
    looks_like=looks_like_database,
    split=split,
    document=document,
    write=write,
    holds_few=False,
)
