"""The sentences for faults. Nothing else makes them, and nothing takes them apart."""

from bumpcheck._base.text import counted
from bumpcheck._connectivity.changes import BondChange
from bumpcheck._connectivity.defects import ValenceDefect
from bumpcheck._diagnosis import evidence as seen
from bumpcheck._diagnosis.faults import Verdict


def advice(verdict: Verdict, as_flags: bool) -> str:
    """What is wrong and what to try, with the command's flags or else Python's arguments."""

    def fix(*options: str) -> str:
        if as_flags:
            return " ".join(["fix", *(f"--{each.replace('_', '-')}" for each in options)])
        return f"repair({', '.join(f'{each}=True' for each in options)})"

    match verdict.evidence:
        case seen.Repeat():
            remedy = f"Try {'--merge-duplicates' if as_flags else 'merge_duplicates=True'}."
        case seen.ShortByOneFactor(mistake=mistake):
            remedy = f"Check the cell, or try {fix('by_cause')}." if mistake else "Check the cell."
        case seen.Seam() if verdict.correction is not None:
            remedy = f"Check the cell, or try {fix('by_cause', 'relax_cell')}."
        case seen.Seam():
            remedy = "Check the cell."
        case seen.Doubling():
            remedy = f"Give them occupancies, or try {fix('by_cause')}."
        case seen.Overfilling():
            remedy = f"Check those, or try {fix('order')}."
        case seen.NoSoundPart():
            remedy = f"If the atoms have no bonds yet, try {fix('by_composition')}."
        case seen.Approach() if verdict.cause == "overlapping-molecules":
            remedy = f"Try {fix('contacts', 'by_cause')}."
        case seen.Approach() | seen.HighPressure() | seen.Scatter():
            remedy = ""
        case _:
            remedy = f"Try {fix('by_cause')}."
    return f"{statement(verdict)}. {remedy}".rstrip()


def statement(verdict: Verdict) -> str:
    """What is wrong, as a clause."""
    match verdict.evidence:
        case seen.Repeat(first, second, relation, n_rows):
            off_centre = "lies just off a special position, so it is there twice"
            what = {
                "special-position": f"{first} {off_centre}",
                "same-place": f"{second} is listed at the place of {first}",
                "symmetry-copy": f"{second} is a symmetry copy of {first}",
            }[relation]
            return what + (
                f", and {counted(n_rows - 1, 'more atom')} likewise" if n_rows > 1 else ""
            )
        case seen.ShortByOneFactor(factor, mistake):
            as_if = f", as if the lengths were {mistake}" if mistake else ""
            return f"every distance is short by a factor of {factor:.3g}{as_if}"
        case seen.Seam(is_transposed=True):
            return "the atoms are sound in the transpose of the cell's matrix, and not in this cell"
        case seen.Seam(axes):
            names = " and ".join("abc"[axis] for axis in axes)
            return f"the bumps all lie at a face of the cell, which seems too short along {names}"
        case seen.Scatter(spread):
            return f"like bonds differ by {spread:.2f} Å all over, as in a hot or shaken frame"
        case seen.BetterSetting(own, better):
            return f"the sites suit {better}, and not {own}"
        case seen.HighPressure(distance, pressure):
            return (
                f"{_apart(distance)}, which the stated pressure of {pressure:.3g} GPa may explain"
            )
        case seen.OwnBumps() as bumps:
            proof = ", as the file's bond table shows" * bumps.is_tabulated
            return f"{bumps.label} is misplaced{proof}; {_own(bumps)}"
        case seen.Doubling(distance, n_rows):
            sites = counted(n_rows, "site")
            return (
                f"{_apart(distance)}: alternatives seem to be listed as fully present, on {sites}"
            )
        case seen.Overfilling() as overfilling:
            return f"{_apart(overfilling.distance)}, and {_why_they_meet(overfilling)}"
        case seen.OddHydrogen(distance, kind, label, parent):
            return {
                "short": f"{_apart(distance)}, its parent",
                "surplus": f"{parent} has an H too many, most likely {label}: {_apart(distance)}",
                "misplaced": f"{label} is misplaced: {_apart(distance)}",
            }[kind]
        case seen.Approach(distance):
            if verdict.cause == "overlapping-molecules":
                return f"two sound molecules meet: {_apart(distance)}"
            if verdict.cause == "distorted":
                return f"{_apart(distance)}, in a group that is badly refined or squeezed"
            return f"{_apart(distance)}, for no reason that can be named"
        case seen.NoSoundPart():
            return "the bumps have no cause that can be named, as in a random or collapsed cell"


def on_defect(defect: ValenceDefect) -> str:
    return {
        "unbonded": f"{defect.label} is bonded to nothing",
        "too-many-bonds": f"{defect.label} has {defect.n_bonds} bonds",
        "three-ring": f"{defect.label} is in a ring of three",
    }[defect.kind]


def on_broken(bonds: list[BondChange]) -> str:
    """The worst must come first."""
    worst = bonds[0]
    return (
        f"{counted(len(bonds), 'bond')} broken: {worst.labels[0]} #{worst.i} and {worst.labels[1]} "
        f"#{worst.j} went from {worst.before:.2f} to {worst.after:.2f} Å"
    )


def _apart(distance: seen.Distance) -> str:
    return f"{distance.first} is {distance.length:.2f} Å from {distance.second or 'its own image'}"


def _own(bumps: seen.OwnBumps) -> str:
    if bumps.n_own < bumps.n_removed:
        return f"moving it alone removes {counted(bumps.n_removed, 'bump')}"
    if bumps.n_removed < bumps.n_all:
        return f"it takes part in {counted(bumps.n_removed, 'bump')}"
    return (
        "the one bump is its own" if bumps.n_all == 1 else f"all {bumps.n_all:,} bumps are its own"
    )


def _why_they_meet(overfilling: seen.Overfilling) -> str:
    first, second = overfilling.occupancies
    if overfilling.is_one_group:
        return "their disorder group makes them meet"
    if first + second <= 1:
        return "their sites, with all that shares them, are too full to keep them apart"
    return f"their occupancies, {first:.2f} and {second:.2f}, make them meet"
