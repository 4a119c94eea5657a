"""The faults of one structure, as plain data for the page."""

from collections.abc import Sequence
from typing import Any

from bumpcheck._base.text import printable
from bumpcheck._core.bumps import Bump
from bumpcheck._core.findings import Findings
from bumpcheck._core.sites import Sites
from bumpcheck._diagnosis.faults import Fault
from bumpcheck._reports.close_up.drawing import shapes_of
from bumpcheck._reports.close_up.scene import scene_of
from bumpcheck._reports.close_up.shapes import Shape

_LONGEST_TEXT = 400


def shown(text: str) -> str:
    """Text from a file, at a length that cannot swell the page. The end of a path says most."""
    if len(text) > _LONGEST_TEXT:
        text = f"{text[: _LONGEST_TEXT // 2]}…{text[-_LONGEST_TEXT // 2 :]}"
    return printable(text)


def close_ups(findings: Findings, faults: Sequence[Fault], most: int) -> dict[str, Any]:
    return {
        "faults": [_close_up(findings, fault) for fault in faults[:most]],
        "n_faults": len(faults),
    }


def _close_up(findings: Findings, fault: Fault) -> dict[str, Any]:
    scene = scene_of(findings.bumps, fault)
    bumps = [_bump_cells(bump, findings.sites) for _, _, bump in scene.bumps]
    return {
        "cause": fault.cause,
        "severity": fault.severity,
        "n_bumps": fault.n_bumps,
        "advice": shown(fault.advice),
        "bumps": list(dict.fromkeys(bumps)),
        "shapes": list(map(_compact, shapes_of(scene, findings.sites))),
    }


def _bump_cells(bump: Bump, sites: Sites) -> tuple[str, ...]:
    operation = sites.operator_between(bump.i, bump.j, bump.image)
    return (*map(shown, bump.labels), operation, f"{bump.distance:.3f}", f"{bump.limit:.3f}")


def _compact(shape: Shape) -> list[Any]:
    values = [round(float(value), 2) if isinstance(value, float) else value for value in shape]
    return [type(shape).__name__, *values]
