"""Files that we write: checked before the work, and replaced whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from bumpcheck._io.archives import is_compressed, open_compressing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def check_output_path(path: str, force: bool) -> None:
    if os.path.isdir(path):
        raise ValueError(f"{path} is a folder; name a file")
    if os.path.lexists(path) and not force:
        raise ValueError(f"{path} exists; use --force (force=True in Python) to overwrite it")
    folder = os.path.dirname(path) or "."
    if not (os.path.isdir(folder) and os.access(folder, os.W_OK)):
        raise ValueError(f"cannot write {path}: {folder} is not a folder that you can write to")


def check_picture_path(path: str) -> None:
    if not path.lower().endswith(_PICTURES):
        raise ValueError(f"a picture's name must end in {', '.join(_PICTURES)}, not {path!r}")
    check_output_path(path, force=True)


@contextmanager
def replacing(path: str) -> Iterator[str]:
    """A temporary path with the same name, which takes the place of `path` on success."""
    folder, name = os.path.dirname(os.path.realpath(path)), os.path.basename(path)
    with tempfile.TemporaryDirectory(prefix=".bumpcheck-", dir=folder) as scratch:
        yield os.path.join(scratch, name)
        os.replace(os.path.join(scratch, name), os.path.realpath(path))


def write_lines(path: str, lines: Iterable[str]) -> None:
    text = "".join(f"{line}\n" for line in lines)
    with open(path, "w", encoding="utf-8") as file:
        file.write(text)


def compress(plain: str, path: str) -> None:
    """Make the compressed file, if the name asks for one. Else the two paths are the same."""
    if is_compressed(path):
        with open(plain, "rb") as source, open_compressing(path) as target:
            shutil.copyfileobj(source, target)


def save_picture(figure: "Figure", path: str) -> None:
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=130, bbox_inches="tight")
