"""The `bumpcheck` command: arguments and printing only."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from glob import glob
from importlib import import_module

from bumpcheck._base.errors import describe
from bumpcheck._base.text import printable
from bumpcheck._cli.arguments import make_parser

_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # not every terminal has Å
    arguments = make_parser().parse_args(argv)
    if os.name == "nt" and hasattr(arguments, "paths"):  # its shells leave patterns to the program
        arguments.paths = [match for path in arguments.paths for match in _matches(path)]
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            status = import_module(f"bumpcheck._cli.{arguments.command}").run(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("bumpcheck: interrupted", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:  # the reader, `head` say, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 2
    except Exception as error:  # Python's own status for this, 1, would mean "bumps"
        if sys.flags.dev_mode:
            raise
        print(f"bumpcheck: error: {printable(describe(error))}", file=sys.stderr)
        return 2
    return status


def _matches(pattern: str) -> list[str]:
    """Only * and ? are special, which no name on Windows can hold. Without a match, the pattern."""
    return sorted(glob(pattern.replace("[", "[[]"))) or [pattern]


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"bumpcheck: {printable(str(message))}", file=sys.stderr, flush=True)
