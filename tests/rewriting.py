"""Reading and repairing files of any format, for the tests of the formats."""

import io
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bumpcheck._formats.common.documents import Change
from bumpcheck._formats.reading import stored_structures
from bumpcheck._formats.table import BY_NAME, format_of
from bumpcheck._io.limits import Limits
from bumpcheck._io.streams import Hints, Source, opened


def originals(path):
    return list(stored_structures(str(path), Limits(), Hints()))


def fixed(command, folder, name, text, *flags):
    """The path of the output, and what was printed. Without a text, the file is there already."""
    if text is not None:
        (folder / name).write_text(text)
    status, said = command("fix", folder / name, "-o", folder / f"new_{name}", "--force", *flags)
    assert status == 0, said
    return folder / f"new_{name}", said


def survives(form, text):
    """The text is refused with a ValueError, or else a change to it reads back as it was made."""

    def document_of(text):
        stream = io.BufferedReader(io.BytesIO(text.encode()))
        return BY_NAME[form].document(Source("fuzzed", stream, False), Limits())

    try:
        document = document_of(text)
        changes = []
        for original in document.structures:
            kept = np.arange(len(original.sites))[-2:]
            after = original.sites.select(kept)
            changes.append(
                Change(original, after.moved_to(after.positions + 0.25, after.cell), kept)
            )
        written = document_of(document.rewrite(changes)).structures
    except ValueError:
        return
    for change, copy in zip(changes, written, strict=True):
        if max(abs(change.after.cell).max(), abs(change.after.positions).max()) < 1000:
            assert np.allclose(copy.sites.positions, change.after.positions, atol=5e-5)


def saved(path, text):
    path.write_text(text, "utf-8", errors="replace")
    return path


def document_of(path, *elements):
    with opened(str(path), Hints(None, elements)) as source:
        form = format_of(source)
        if form.document is None:
            raise ValueError("not a text that can be edited")
        return form.document(source, Limits(max_atoms=1000))


def original_of(path, *elements):
    [original] = document_of(path, *elements).structures
    return original


def symbols(sites):
    return [sites.species[kind] for kind in sites.kinds]


def upset(original):
    """A change that deletes the first atom, moves the last, and shears the cell."""
    kept = np.arange(len(original.sites))[1:]
    strain = np.array([[1.1, 0.02, 0], [0.02, 1.05, 0.03], [0, 0.03, 1.2]])
    sites = original.sites.select(kept)
    positions = sites.positions @ strain
    positions[-1:] += 0.1
    return Change(original, replace(sites, positions=positions, cell=sites.cell @ strain), kept)


def assert_rewrites_truly(path):
    """The text written for such changes must read back as them, but for a rotation."""
    document = document_of(path)
    changes = [upset(original) for original in document.structures]
    written = document_of(saved(path, document.rewrite(changes))).structures
    for change, copy in zip(changes, written, strict=True):
        wanted, found = (np.vstack([s.cell, s.positions]) for s in (change.after, copy.sites))
        np.testing.assert_allclose(found @ found.T, wanted @ wanted.T, atol=1e-7)
        assert symbols(copy.sites) == symbols(change.after)
    return changes


def assert_result_or_refusal(path):
    with suppress(ValueError):
        document = document_of(path)
        assert all(np.isfinite(each.sites.positions).all() for each in document.structures)
        assert document.rewrite([upset(original) for original in document.structures])
