import pytest

from bumpcheck._solving.data.reflections import read_intensities

HKL = [[1, 0, 1, 286.5], [0, -11, 1, 27002.25]]
PEAKS = [[16.48, 2.5], [20.81, 1087.25]]


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("1 0 1 286.5\n0 -11 1 27002.25\n", HKL),
        (
            "PbSO4 at 293 K\n2\nh k l I sigma\n1 0 1 286.5 1 # weak\n\n0 -11 1 2.700225E4 2\nEnd",
            HKL,
        ),
        ("\ufeffh,k,l,I\r\n1,0,1,286.5\r\n0, -11, 1, 27002.25\r\n,,,\r\n", HKL),
        ("1;0;1;286,5\n0;−11;1;27.002,25\n", HKL),
        ('"1","0","1","286,5"\n"0","-11","1","27002,25"\n', HKL),
        ('1,0,1,286.5\n0,-11,1,"27,002.25"\n', HKL),
        (
            "   1   0   1  286.50   12.00   1\n   0 -11   127002.25  862.00   1\n"
            "   0   0   0    0.00    0.00\nCELL 1 2 3",
            HKL,
        ),
        ("h k l d(A) Fo^2 remark\n1 0 1 5.4 286.5 weak\n0 -11 1 0.4 27002.25\n", HKL),
        ("Wavelengths 1.5406 1.5444\n16.48 2.5\n20.81 1087.25\nTotal 1089.75", PEAKS),
        ("# 2theta I\n16.48 2.5\n20.81 1087.25\n", PEAKS),
        ("Wavelength 1.5406\n16,48\t2,5\n20,81\t1087,25\n", PEAKS),
        ("No.;Pos. [°2Th.];d [Å];Area\n1;16,48;5,37;2,5\n2;20,81;4,26;1087,25\n", PEAKS),
        ("2 Theta (deg),Intensity\n１６.４８,2.5,checked\n20.81,1087.25\n", PEAKS),  # noqa: RUF001
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_files_as_people_save_them(tmp_path, text, rows, encoding):
    (path := tmp_path / "data.txt").write_bytes(text.encode(encoding))
    assert read_intensities(path)[:, : len(rows[0])].tolist() == rows


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no rows"),
        ("1 0 1 2B6.5\n0 1 1 270\n0 2 0 5\n", "line 1 should be 4 numbers"),
        ("1 0 1 286\nsee notes\n0 1 1 270\n", "line 2"),
        ("2theta,I\nNaN,2.5\n20.81,100\n", "line 2"),
        ("2theta,I\n#DIV/0!,2.5\n20.81,100\n", "line 2"),
        ("16.48,2.5\n20.81,#N/A\n", "line 2"),
        ("16.48 2.5\n20.81\n", "line 2"),
        ("16.48 950\n20.81 1,087\n", "cannot tell what '1,087' means"),
        ("16.48 2.5\n20.81 10,5\n", "cannot tell"),
        ("2theta,I\nabout 20.816,3208.7\n20.954,2445.0\n", "line 2"),
        ("2theta,I\nmissing,3208.7\n20.954,2445.0\n", "line 2"),
        ("about 20.8 3208\n20.954 2445.5\n", "line 1"),
        ("20.816 overflow\n20.954 2445.0\n", "line 1"),
        ("weak 1 0 1 28.5\n0 1 1 270.0\n", "line 1"),
        ("20.816,3208.7\nabout 20.954,2445.0\n", "line 2"),
        ("16,48;950\n20,81;1.087\n", "cannot tell what"),
        ("h k l Fobs\n1 0 1 17\n", "amplitudes"),
        ("d I\n4.26 100\n", "needs 2theta"),
    ],
)
def test_nothing_is_misread_silently(tmp_path, text, cause):
    (path := tmp_path / "data.txt").write_text(text)
    with pytest.raises(ValueError, match=cause):
        read_intensities(path)


@pytest.mark.parametrize("end", ["", "   0   0   0\nTITL 1 2\n 9 9 9 9 9", "   0   0   0    0.00"])
@pytest.mark.parametrize("signs", [(1, 1), (-1, 1), (-1, -1), ()])
def test_hklf_4_with_direction_cosines_and_any_end_mark(tmp_path, signs, end):
    tails = ["   1" + f"{0.57735 * sign:8.5f}" * 6 for sign in signs] or ["", ""]
    rows = ["{:4d}{:4d}{:4d}{:8.2f}    2.00".format(*row) for row in HKL]
    text = "".join(f"{row}{tail}\n" for row, tail in zip(rows, tails, strict=True))
    (path := tmp_path / "data.hkl").write_text(text + end)
    assert read_intensities(path)[:, :5].tolist() == [[*row, 2] for row in HKL]
