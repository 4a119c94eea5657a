"""Files that we write: checked before the work, and replaced whole or not at all."""

import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from bumpcheck._io.archives import is_compressed, open_compressing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SCRATCH = ".bumpcheck-"  # begins the name of a folder with an unfinished file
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
    """A temporary path with the same name, which takes the place and mode of `path` on success."""
    target = os.path.realpath(path)
    folder = tempfile.TemporaryDirectory(prefix=SCRATCH, dir=os.path.dirname(target))
    with _on_termination(folder.cleanup), folder as scratch:
        temporary = os.path.join(scratch, os.path.basename(path))
        yield temporary
        _copy_permissions(target, temporary)
        os.replace(temporary, target)


@contextmanager
def _on_termination(clean_up: Callable[[], None]) -> Iterator[None]:
    """SIGTERM still ends the process, but after this. A program's own handler is left alone."""

    def handle(number: int, _: object) -> None:
        clean_up()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _copy_permissions(old: str, new: str) -> None:
    with suppress(OSError):  # there is no old file, or only root may give one away
        shutil.copymode(old, new)
        if os.name == "posix":
            os.chown(new, -1, os.stat(old).st_gid)
            os.chown(new, os.stat(old).st_uid, -1)


def write_lines(path: str, lines: Iterable[str]) -> None:
    with open(path, "w", encoding="utf-8", newline="") as file:
        file.writelines(f"{line}\n" for line in lines)


def compress(plain: str, path: str) -> None:
    """Make the compressed file, if the name asks for one. Else the two paths are the same."""
    if is_compressed(path):
        with open(plain, "rb") as source, open_compressing(path) as target:
            shutil.copyfileobj(source, target)


def save_picture(figure: "Figure", path: str) -> None:
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=130, bbox_inches="tight")
