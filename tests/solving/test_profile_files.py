"""One small profile, written in every format."""

import sys
import tomllib
from contextlib import suppress

import numpy as np
import pytest
from fuzzing import fuzz, mutations
from hypothesis import given
from support import REFERENCE_DATA, needs_reference_data

from bumpcheck._solving.data.points import profile_from_array
from bumpcheck._solving.data.profiles import parse_profile, read_profile

ANGLES = 10 + 0.05 * np.arange(33)
COUNTS = (100 + np.arange(33) + 9000 * np.exp(-(((ANGLES - 10.8) / 0.15) ** 2))).round()
ROOTS = np.sqrt(COUNTS)
GIVEN = (ROOTS * 2).round(1)


def rows(form, angles=ANGLES):
    return "".join(form.format(*row) + "\n" for row in zip(angles, COUNTS, GIVEN, strict=True))


def records(form, per_line=10):
    fields = rows(form).splitlines()
    return "".join("".join(fields[k : k + per_line]) + "\n" for k in range(0, 33, per_line))


def bank(layout, body):
    return f"A title\nBANK 1 33 4 CONST 1000 5 0 0 {layout}\n{body}"


def multidetector(monitors="  52000.      0."):
    heading = f"3T2\n     100       0   0.050      20\n  10.000\n{monitors}  300.00\n"
    return heading + records("16{1:6.0f}") + "   -1000\n  -10000\n"


def xrdml(content):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<xrdMeasurements xmlns="http://www.xrdml.com/XRDMeasurement/2.1"><xrdMeasurement><scan>'
        '<dataPoints><positions axis="2Theta" unit="deg"><startPosition> 10 </startPosition>'
        f"<endPosition> 11.6 </endPosition></positions>{content}</dataPoints>"
        "</scan></xrdMeasurement></xrdMeasurements>"
    )


XY, XYE = rows("{:.2f} {:.0f}"), rows("{:.2f} {:.0f} {}")
STD = bank("STD", records("{1:8.0f}"))
FREE = "10.0 0.05 11.6 A title\n" + records(" {1:.0f}", 8)
ATTENUATED = f"<beamAttenuationFactors>{'4 ' * 33}</beamAttenuationFactors>"
CIF_RANGE = (
    "data_a\n_pd_meas.2theta_range_min 10\n_pd_meas.2theta_range_max 11.6\n"
    "_pd_meas.2theta_range_inc 0.05\nloop_\n_pd_meas.counts_total\n" + rows("{1:.0f}")
)
CIF_LOOP = "data_a\nloop_\n_pd_meas_2theta_scan\n_pd_meas_intensity_total\n"
RAS = (
    '*RAS_DATA_START\n*RAS_HEADER_START\n*MEAS_SCAN_AXIS_X "TwoThetaTheta"\n*RAS_HEADER_END\n'
    f"*RAS_INT_START\n{rows('{:.2f} {:.0f} 1')}*RAS_INT_END\n*RAS_DATA_END\n"
)
FORMATS = {
    "xy": (XY, ROOTS),
    "xye": (XYE, GIVEN),
    "falling": ("\n".join(XYE.splitlines()[::-1]), GIVEN),
    "csv": ("Sample,quartz\n2Theta (°),Counts,Error\n" + rows("{:.2f},{:.0f},{}"), GIVEN),
    "decimal commas": (rows("{:.3f};{:.0f};{}").replace(".", ","), GIVEN),
    "named": ("Angle, TimePerStep, Intensity, ESD\n" + rows("{:.2f}, 2.0, {:.0f}, {}"), GIVEN),
    "reordered": ("sigma,counts,2theta\n" + rows("{2},{1},{0:.2f}"), GIVEN),
    "no-break spaces": (STD.replace(" ", "\N{NO-BREAK SPACE}"), ROOTS),
    "background": ("2theta Yobs Background\n" + XYE, ROOTS),
    "no sigmas": (rows("{:.2f} {:.0f} 0"), ROOTS),
    "xydata": ("XYDATA\nINTER 1.0 1.0 0 0.0\nTEMP 300\n!\n!\n!\n" + XYE, GIVEN),
    "std": (STD, ROOTS),
    "std detectors": (bank("", records(" 4{1:6.0f}")), ROOTS / 2),
    "esd": (bank("ESD", records("{1:8.0f}{2:8.1f}", 5)), GIVEN),
    "fxye": (bank("FXYE", rows("{:.1f} {} {}", ANGLES * 100)), GIVEN),
    "fxy": (bank("FXY", rows("{:.1f} {}", ANGLES * 100)), ROOTS),
    "free": (FREE, ROOTS),
    "free, one a line": ("! remark\n10.0 0.05 11.6\n" + rows("{1:.0f}"), ROOTS),
    "multidetector": (multidetector(), ROOTS / 4),
    "rescaled monitor": (multidetector("  40000.  10000."), ROOTS / 2),
    "old multidetector": ("10.0 0.05 11.6\n" + records(" 4{1:6.0f}"), ROOTS / 2),
    "xrdml": (xrdml(f"<counts>{rows('{1}')}</counts>"), ROOTS),
    "xrdml 1": (xrdml(f"{ATTENUATED}<intensities>{rows('{1}')}</intensities>"), ROOTS * 2),
    "xrdml 2": (xrdml(f"{ATTENUATED}<counts>{' '.join(map(str, COUNTS / 4))}</counts>"), ROOTS * 2),
    "cif range": (CIF_RANGE, ROOTS),
    "cif loop": (CIF_LOOP + rows("{:.2f} {:.1f}(25)"), 2.5),
    "cif weights": (CIF_LOOP + "_pd_proc_ls_weight\n" + rows("{:.2f} {} 0.04"), 5),
}


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_every_format_gives_the_same_profile(tmp_path, name, encoding, newline):
    text, sigmas = FORMATS[name]
    (path := tmp_path / "scan").write_text(text, encoding=encoding, newline=newline)
    profile = read_profile(path)
    assert profile.two_theta == pytest.approx(ANGLES)
    assert profile.counts == pytest.approx(COUNTS)
    assert profile.sigmas == pytest.approx(sigmas)


@pytest.mark.parametrize(
    ("text", "size", "note"),
    [
        (XYE + "11.65 120 -1\n", 33, "excluded were dropped: 1"),
        (XY + "11.65 0\n11.70 0\n", 33, "pad the scan were dropped: 2"),
        (XY + "11.60 130\n", 33, "averaged: 1"),
        ("-0.50 100\n" + XY, 33, "negative angles"),
        (STD + STD, 33, "first of 2 banks"),
        (multidetector().replace("16   101", " 0     0"), 32, "excluded"),
        (CIF_RANGE.replace("\n101\n", "\n?\n"), 32, "excluded"),
        (rows("{:.2f} {:.0f}.5"), 33, "not plain counts"),
    ],
)
def test_what_is_left_out_or_assumed_is_noted(text, size, note):
    profile = parse_profile(text)
    assert len(profile.counts) == size
    assert note in " ".join(profile.notes)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no rows"),
        ("16.48 2.5\n20.81 1087\n", "peak list"),
        ("h k l I\n" + "1 0 1 20\n" * 30, "list of reflections"),
        ("1 0 1 20\n" * 30, "line 1 has 4 numbers"),
        (XY.replace("10.10", "1O.10"), "line 3"),
        (XY.replace("10.10", "10.90"), "line 4: the angle turns back"),
        (XY + XY, "line 34: the angle turns back"),
        (XY.replace(" 101", " 1e999"), "line 2: the count cannot be inf"),
        (rows("{0:.2f} {1} {1}"), "not their"),
        (rows("{:.0f} {}", ANGLES * 100), "line 1: 1000 is not 2theta"),
        ("Q I\n" + XY, "needs 2theta"),
        ("a.tif\nq_A^-1\nIntensity\n33\n" + XY, "needs 2theta"),
        ("TOF counts\n" + XY, "time of flight"),
        (STD.replace("CONST", "SLOG"), "line 2: SLOG marks time-of-flight"),
        (STD.replace("1 33", "1 50"), "line 2 announces 50 points, and 33 follow"),
        (STD.replace("     101", ""), "line 3 should have ten fields"),
        (STD.replace("     101", " 101"), "line 3 is not in columns"),
        (FREE.replace("11.6", "12.6"), "line 1 announces 53 counts"),
        (multidetector().replace("   -1000\n", ""), "cut short"),
        (CIF_RANGE.replace("11.6", "12.6"), "range of 2theta"),
        ("data_a\n_cell_length_a 5\n", "holds no profile"),
        (xrdml("<counts>1 2</counts>").replace("2Theta", "Omega"), "does not run over 2Theta"),
        ("FI\0\0\1\2", "binary"),
    ],
)
def test_nothing_is_misread_silently(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_profile(text)


@pytest.mark.parametrize("size", [25, 100, 400, 3000])
def test_peak_lists_are_not_profiles(size):
    random = np.random.default_rng(size)
    peaks = np.column_stack([np.sort(random.uniform(10, 90, size)), random.exponential(99, size)])
    with pytest.raises(ValueError, match="peak list"):
        profile_from_array(peaks)


def test_uneven_steps_alone_make_no_peak_list():
    angles = np.sort(np.random.default_rng(0).uniform(10, 20, 2000))
    counts = 100 + 900 * np.sin(3 * angles) ** 40
    assert profile_from_array(np.column_stack([angles, counts])).counts == pytest.approx(counts)


@pytest.mark.parametrize("bad", [[], [[1, 2], [3]], np.ones((2, 40)), "a", np.ones((40, 2)) * 1j])
def test_an_array_needs_rows_of_two_or_three_numbers(bad):
    with pytest.raises(ValueError, match="rows of two or three numbers"):
        profile_from_array(bad)


def test_a_vendor_format_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "rietx", None)
    (path := tmp_path / "scan").write_text(RAS)
    with pytest.raises(ValueError, match=r"Rigaku RAS.*pip install rietx"):
        read_profile(path)


def test_a_vendor_format(tmp_path):
    pytest.importorskip("rietx")
    (path := tmp_path / "scan").write_text(RAS)
    assert np.array(read_profile(path)[:3]) == pytest.approx(np.array([ANGLES, COUNTS, ROOTS]))


@fuzz
@given(mutations([text for text, _ in FORMATS.values()]))
def test_a_damaged_file_is_refused_or_gives_a_sound_profile(text):
    with suppress(ValueError):
        profile = parse_profile(text)
        assert np.isfinite(profile[:3]).all()
        assert (np.diff(profile.two_theta) > 0).all()
        assert (profile.sigmas > 0).all()


@needs_reference_data
def test_measured_profiles():
    folders = [path.parent for path in REFERENCE_DATA.glob("powder/*/facts.toml")]
    assert folders
    for folder in folders:
        facts = tomllib.loads((folder / "facts.toml").read_text())
        ends = read_profile(folder / facts["file"]).two_theta[[0, -1]]
        assert ends == pytest.approx(facts["two_theta_range"], abs=0.05)
