"""The symmetry of magnetic and modulated structures, as far as it places atoms.

The tags were renamed several times, so they are known by their parts.
"""

import re

from bumpcheck._formats.cif.block import DataBlock

_TELLING_PARTS = ("magn", "ssg", "superspace", "parent_", "symop.r", "symop.seitz")
_OPERATOR_TAG = re.compile(
    r"(?!.*(?:_og_|parent))(?=.*(?:magn|ssg|superspace)).*symop.*(?:xyz|algebraic)"
)
_GROUP_TAG = re.compile(
    r"(?=.*(?:magn|ssg|superspace|parent))_[a-z_]*space_group(?!_symop).*_(?:name|number)(?:_.*)?"
    r"|_space_group_symop_(?:r|rt|seitz_matrix)"
)
_TRIVIAL_GROUP = re.compile(r"P ?1 ?(?:\.? ?1)?'?|1(?:\.[12])?")


def spatial_operators(block: DataBlock, notes: list[str]) -> tuple[list[str], list[str]]:
    """The operators and the centrings, without time reversal and further dimensions."""
    tags = _tags_like(block, _OPERATOR_TAG)
    if not tags:
        return [], []
    operators, centrings = [], []
    for tag in [tag for tag in tags if "magn" in tag] or tags:
        parts = [_spatial_part(text) for text in block.texts(tag) if text]
        if "cent" in tag:
            centrings += parts
        else:
            operators += parts
    if operators and any("ssg" in tag or "superspace" in tag for tag in tags):
        notes.append("modulation ignored: this is the average structure")
    return operators, centrings


def unapplied_group(block: DataBlock) -> str:
    """The tag and value of a group, other than P 1, that is given in a form that is not read."""
    for tag in sorted(_tags_like(block, _GROUP_TAG), key=lambda tag: "parent" in tag):
        value = block.text(tag)
        if _TRIVIAL_GROUP.fullmatch(value) and "parent" not in tag:
            return ""
        if value:
            return f"{tag} {value!r:.40}"
    return ""


def _tags_like(block: DataBlock, pattern: re.Pattern[str]) -> list[str]:
    tags = block.tags_with(_TELLING_PARTS)
    return [tag for tag in tags if pattern.fullmatch(tag.replace(".", "_"))]


def _spatial_part(operator: str) -> str:
    text = ",".join(operator.lower().split(",")[:3])
    return text.replace("x1", "x").replace("x2", "y").replace("x3", "z")
