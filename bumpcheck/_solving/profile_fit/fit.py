"""The steps from a scan and a rough cell to a refined cell and intensities."""

import gemmi
import numpy as np
from numpy.typing import NDArray

from bumpcheck._solving.profile_fit import absences, strays
from bumpcheck._solving.profile_fit.alignment import MOST_ZERO_SHIFT, aligned
from bumpcheck._solving.profile_fit.beam import Beam, spacings_at, two_theta_of
from bumpcheck._solving.profile_fit.lines import Lines
from bumpcheck._solving.profile_fit.pawley import Pawley
from bumpcheck._solving.profile_fit.result import ProfileFit, rwp_of
from bumpcheck._solving.profile_fit.scan import Scan
from bumpcheck._solving.profile_fit.shapes import Shapes
from bumpcheck._symmetry.cells import cell_from_parameters, parameters_of
from bumpcheck._symmetry.families import families_to, multiplicities, spacings_of

_Array = NDArray[np.float64]

_USUAL_D_MIN, _LEAST_D_MIN = 1.2, 0.9  # Å; the second is for cells with few reflections
_FEW_REFLECTIONS, _MOST_REFLECTIONS = 150, 1500
_HIGHEST_ANGLE = 160
_SAME_ANGLE = 1e-6  # degrees, for rounding
_OVERLAP = 0.5  # reflections closer than this share of their width make one observation


def fit_profile(
    scan: Scan, cell: _Array, group: gemmi.SpaceGroup, beam: Beam, d_min: float | None
) -> ProfileFit:
    wavelength = beam.wavelengths[0]
    scan, notes = _useful_part(scan, cell, group, wavelength, d_min)
    peaks = scan.peaks(beam)
    if len(peaks.angles) < 3:
        raise ValueError(
            f"the profile has fewer than 3 peaks above its noise, between 2θ = {scan.angles[0]:g}° "
            f"and {scan.angles[-1]:g}°; check the file and the wavelength"
        )
    width = peaks.usual_width
    scan = scan.binned_for(width)
    reach = float(spacings_at(scan.angles[-1] + MOST_ZERO_SHIFT + 2 * width, wavelength))
    lines = Lines(families_to(0.99 * reach, cell, group), cell, group)
    geometry = aligned(lines, peaks, wavelength)
    lines = Lines(
        lines.hkl[_measured(lines.angles(geometry, wavelength), scan, width)], cell, group
    )

    estimate = Pawley(scan, lines, beam, width).refined(geometry)
    geometry = estimate.parameters[: lines.n_parameters]
    is_stray, tallest = strays.strays_of(estimate, scan, peaks), peaks.heights.max()
    try:
        if is_stray.any():
            forbidden = strays.forbidden_lines(reach, cell, group)
            angles = forbidden.angles(geometry, wavelength)
            strays.refuse_forbidden(peaks.only(is_stray), tallest, angles, forbidden.hkl, group)
        unexplained = strays.unexplained_share(estimate, scan, peaks, is_stray)
    except ValueError as error:
        advice = absences.other_settings(peaks, reach, cell, group, wavelength)
        raise ValueError(f"{error}{advice}") from None
    if is_stray.any():
        notes.append(strays.stray_note(peaks.only(is_stray), tallest, unexplained))

    order, owners = _observations(estimate.shapes, scan)
    centres, shares, *columns = estimate.shapes
    shapes = Shapes(centres[:, order], shares, *(column[order] for column in columns))
    hkl, angles = lines.hkl[order], two_theta_of(lines.spacings(geometry)[order], wavelength)
    # What is left of the reflections that the scan cuts through counts as background.
    whole = estimate.background + estimate.peaks
    background = whole - shapes.matrix(scan.angles) @ estimate.areas[order]
    weights = multiplicities(hkl, group) * beam.lorentz_polarisation(angles)
    intensities = np.bincount(owners, estimate.areas[order]).astype(float)
    notes += absences.note_on_absences(
        hkl, owners, intensities / np.bincount(owners, weights), group
    )
    refined, hkl = _on_given_axes(lines.cell(geometry), hkl, cell, group)
    return ProfileFit(
        *scan,
        background=background,
        shapes=shapes,
        cell=refined,
        zero_shift=float(geometry[0]),
        rwp=rwp_of(whole, scan.counts, scan.sigmas),
        hkl=hkl,
        weights=weights,
        owners=owners,
        intensities=intensities,
        notes=tuple(notes),
        unexplained=unexplained,
    )


def _on_given_axes(
    refined: _Array, hkl: NDArray[np.int32], given: _Array, group: gemmi.SpaceGroup
) -> tuple[_Array, NDArray[np.int32]]:
    """Undoes the reversal of an axis, which moves no peak: an angle near 90° can drift across it.

    The coordinates would else be those of a mirror image, and wrong in the cell that was given.
    """
    is_absent = group.operations().systematic_absences
    signs = [np.ones(3, np.int32), *(1 - 2 * np.eye(3, dtype=np.int32))]
    signs = [each for each in signs if not is_absent(hkl * each).any()]
    cells = [parameters_of(each[:, None] * refined) for each in signs]
    errors = abs(np.array(cells) - parameters_of(given)).sum(axis=1)
    nearest = errors.argmin()
    if errors[nearest] > errors[0] - _SAME_ANGLE:
        return refined, hkl
    return cell_from_parameters(cells[nearest]), hkl * signs[nearest]


def _useful_part(
    scan: Scan, cell: _Array, group: gemmi.SpaceGroup, wavelength: float, d_min: float | None
) -> tuple[Scan, list[str]]:
    """From a little below the first reflection, to where more of them add little but time."""
    reach = float(spacings_at(np.minimum(scan.angles[-1], _HIGHEST_ANGLE), wavelength))
    spacings = spacings_of(families_to(max(d_min or _LEAST_D_MIN, reach), cell, group), cell)
    if len(spacings) < 3:
        raise ValueError(
            f"at {wavelength} Å the cell has fewer than 3 reflections in the profile; check the "
            "wavelength and d_min"
        )
    limit = d_min or min(_USUAL_D_MIN, spacings[:_FEW_REFLECTIONS][-1] * 0.99)
    if len(spacings) > _MOST_REFLECTIONS:
        limit = max(limit, spacings[_MOST_REFLECTIONS])
    first, last = two_theta_of(np.array([spacings[0], max(limit, reach)]), wavelength)
    # Peaks below the first reflection must stay in view, for they show a wrong cell or group.
    widest = float(two_theta_of(np.linalg.norm(cell, axis=1).max(), wavelength))
    part = scan.between(0.7 * min(first, widest) - MOST_ZERO_SHIFT, last + 1e-6)
    if len(part.angles) < 20:
        raise ValueError(
            f"at {wavelength} Å the profile has too few points with d above {limit:.3g} Å; check "
            "the wavelength and d_min"
        )
    if limit <= reach or limit == d_min:
        return part, []
    return part, [f"used the profile up to 2θ = {last:.1f}° (d = {limit:.2f} Å)"]


def _measured(centres: _Array, scan: Scan, width: float) -> NDArray[np.bool_]:
    is_measured = _to_nearest_point(centres, scan) < 1.5 * width
    if not is_measured.any():
        raise ValueError("no reflection falls in the profile; check the cell and the wavelength")
    return is_measured


def _observations(shapes: Shapes, scan: Scan) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The reflections in rising order, and their groups. Those at an edge or a gap are left out."""
    order = shapes.centres[0].argsort(kind="stable")
    centres, widths = shapes.centres[0, order], shapes.widths[order]
    groups = np.append(0, (np.diff(centres) > _OVERLAP * widths[1:]).cumsum())
    step = np.median(np.diff(scan.angles))
    sides = [_to_nearest_point(centres + side * widths, scan) for side in (-0.7, 0.7)]
    is_cut = np.maximum(*sides) > np.maximum(step, widths / 4)
    is_kept = ~np.isin(groups, groups[is_cut])
    if not is_kept.any():
        raise ValueError("the profile's reflections all overlap; set a larger d_min")
    return order[is_kept], np.unique(groups[is_kept], return_inverse=True)[1]


def _to_nearest_point(angles: _Array, scan: Scan) -> _Array:
    above = scan.angles.searchsorted(angles).clip(1, len(scan.angles) - 1)
    return np.minimum(abs(scan.angles[above] - angles), abs(scan.angles[above - 1] - angles))
