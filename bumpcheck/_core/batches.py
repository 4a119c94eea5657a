"""Structures in concatenated arrays, shared among threads: the core of evaluate_batch."""

from contextlib import suppress
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.errors import LimitError, MissingLengthError
from bumpcheck._chemistry.elements import SYMBOLS
from bumpcheck._chemistry.formula_limits import element_records
from bumpcheck._core.analysis import Analysis
from bumpcheck._core.forces import ForceField, Geometry, pair_shape
from bumpcheck._core.sites import Sites
from bumpcheck._kernels.inputs import Batch, BatchArrays
from bumpcheck._kernels.moving.batch import BatchRun
from bumpcheck._kernels.threads import ThreadPool

_ATOMS_A_TASK = 50_000  # about a millisecond
_FROM_VOIGT = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])


def evaluate(batch: Batch, analysis: Analysis, gradients: bool) -> BatchArrays:
    count, n_atoms = len(batch.cells), len(batch.numbers)
    shapes = (count,), (n_atoms, 3), (count, 3, 3)
    further = [np.zeros(shape) if gradients else None for shape in shapes]
    results = BatchArrays(np.zeros(count), np.zeros(count, np.intp), *further)
    if analysis.search.potential.contacts:
        for index in range(count):
            try:
                _evaluate_with_bonds(batch, index, analysis, results)
            except ValueError as error:
                _refuse(index, error)
        return results

    cuts = np.searchsorted(batch.starts, np.arange(_ATOMS_A_TASK, n_atoms, _ATOMS_A_TASK))
    bounds = sorted({0, *cuts.tolist(), count})
    n_tasks = len(bounds) - 1
    with ThreadPool(analysis.search.strategy.threads, n_tasks) as pool:
        threads = 1 if pool.size > 1 else analysis.search.strategy.threads
        pool.map(
            lambda k: _run(batch, bounds[k], bounds[k + 1], analysis, threads, results), n_tasks
        )
    return results


def _run(
    batch: Batch, start: int, end: int, analysis: Analysis, threads: int | None, out: BatchArrays
) -> None:
    potential, strategy = analysis.search.potential, analysis.search.strategy
    elements = element_records() if analysis.by_composition else None
    shape, strategy = pair_shape(potential, "smooth"), strategy._replace(threads=threads)
    run = BatchRun(batch, out, potential.by_number, elements, shape, strategy)
    while start < end:
        try:
            try:
                run.run(start, end)
                return
            except MissingLengthError:  # the table is filled as its pairs are met
                start, first = run.index, batch.starts[run.index]
                with suppress(ValueError):  # which is raised again for the structure at fault
                    potential.table(_elements(batch.numbers[first : batch.starts[end]])[0])
                potential.table(_elements(batch.numbers[first : batch.starts[start + 1]])[0])
        except ValueError as error:
            _refuse(run.index, error)


def _evaluate_with_bonds(batch: Batch, index: int, analysis: Analysis, out: BatchArrays) -> None:
    atoms, cell = slice(*batch.starts[index : index + 2]), batch.cells[index]
    positions = batch.positions[atoms].astype(float)
    species, kinds = _elements(batch.numbers[atoms])
    if batch.is_fractional:
        positions = positions @ cell
    sites = Sites(positions, cell.copy(), batch.pbc[index].copy(), kinds, species)
    found = analysis.findings(sites)
    out.score[index], out.n_bumps[index] = found.score, len(found.pairs)
    if out.forces is not None:
        field = ForceField(sites, analysis.search, pair_shape(analysis.search.potential, "smooth"))
        terms = field.terms(*Geometry.of(sites))
        out.energy[index], out.forces[atoms] = terms.energy, terms.forces
        out.stress[index] = terms.virial[_FROM_VOIGT] / terms.volume if terms.volume else np.nan


def _elements(numbers: NDArray[np.intp]) -> tuple[tuple[str, ...], NDArray[np.intp]]:
    for atom in np.flatnonzero((numbers <= 0) | (numbers >= len(SYMBOLS)))[:1]:
        raise ValueError(f"atom {atom} is of an unknown element, number {numbers[atom]}")
    present, kinds = np.unique(numbers, return_inverse=True)
    return tuple(SYMBOLS[number] for number in present), kinds


def _refuse(index: int, error: ValueError) -> NoReturn:
    kind = LimitError if isinstance(error, LimitError) else ValueError
    raise kind(f"structure {index}: {error}") from None
