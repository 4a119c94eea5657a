"""Repair of one file into another, which is written whole or not at all."""

import os
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import NamedTuple

from bumpcheck._base.errors import UnresolvedBumpsError
from bumpcheck._formats.common.cutting import parts_of
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.parts import Part
from bumpcheck._formats.reading import structure_format
from bumpcheck._formats.targets import Target
from bumpcheck._io.archives import is_compressed
from bumpcheck._io.limits import Limits
from bumpcheck._io.outputs import compress, replacing
from bumpcheck._io.spool import Spool
from bumpcheck._io.streams import Hints, opened
from bumpcheck._repair.options import RepairSettings
from bumpcheck._repair.output import Output
from bumpcheck._repair.parts import PartRepair
from bumpcheck._repair.report import Outcome


class FileRequest(NamedTuple):
    source: str
    target: str
    limits: Limits
    hints: Hints


@contextmanager
def repaired_file(request: FileRequest, settings: RepairSettings) -> Iterator[Spool[Outcome]]:
    """Writes the target, and gives what was done to each structure."""
    folder = os.path.dirname(os.path.realpath(request.target))
    with ExitStack() as stack:
        outcomes: Spool[Outcome] = stack.enter_context(closing(Spool(folder)))
        parts, output = stack.enter_context(closing(_parts(request))), None
        for form, part in parts:
            if output is None:
                target = Target.of(request.target, request.source, form)
                repair = PartRepair(request.source, target, request.limits, settings)
                output = Output(target, part.join, folder, request.limits, request.hints)
                stack.callback(output.close)
            results, product = repair.of(part)
            output.add(product, len(outcomes))
            for raw, result in zip(part.raws, results, strict=True):
                if isinstance(result, Exception):
                    is_among_others = len(outcomes) or len(results) > 1 or _has_more(parts)
                    raise _placed(result, request.source, raw.name if is_among_others else None)
                outcomes.append(result)
        if output is None or output.is_empty:
            raise ValueError(f"{request.source}: no structure in the file")
        with replacing(request.target) as final:
            path = final.rpartition(".")[0] if is_compressed(final) else final
            output.write(path)
            compress(path, final)
        yield outcomes


def _parts(request: FileRequest) -> Generator[tuple[Format, Part], None, None]:
    try:
        with opened(request.source, request.hints) as source:
            form = structure_format(source)
            for part in parts_of(source, form, request.limits):
                yield form, part
    except ValueError as error:
        raise _placed(error, request.source, None) from None


def _has_more(parts: Iterator[tuple[Format, Part]]) -> bool:
    try:
        return any(part.raws for _, part in parts)
    except (ValueError, OSError, EOFError):
        return True


def _placed(error: Exception, source: str, name: str | None) -> Exception:
    """With the file and the structure in its message."""
    if isinstance(error, ValueError):
        message = str(error) if name is None else f"in the structure {name}: {error}"
        error.args = (
            message if isinstance(error, UnresolvedBumpsError) else f"{source}: {message}",
        )
    return error
