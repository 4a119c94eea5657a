"""The examples, and the code in the README and the docs, run as written."""

import doctest
import re
import runpy
import shlex
import sys
from importlib.util import find_spec

import pytest
from support import EXAMPLES, ROOT

import bumpcheck

NEEDS_TORCH = pytest.mark.skipif(not find_spec("torch"), reason="PyTorch is not installed")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture(autouse=True)
def in_a_scratch_checkout(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(EXAMPLES)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("analyze_structure.py", "repaired, in Pnma: no bumps"),
        ("unbump_then_relax.py", "un-bumped   0 bumps"),
        ("order_then_relax.py", "seed 2: Au8Cu24"),
        ("guarded_relaxation.py", " Å, 0 pairs on the wall"),
        pytest.param("torch_penalty.py", "gradcheck: True", marks=NEEDS_TORCH),
        ("random_search.py", "the best is in Pm-3m"),
        ("load_framework.py", "C8O112Si48: no bumps"),
        ("transmuter.py", "kept 2 of 3"),
        ("screen_folder.py", "anglesite_typo bumping"),
        (
            "paper_experiments.py --models 200 --runs 3 --step 0.25",
            "n_orig 276, n_max 105, orbits 59",
        ),
    ],
)
def test_examples(script, expected, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", script.split())
    runpy.run_path(str(EXAMPLES / sys.argv[0]), run_name="__main__")
    assert expected in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_pages(page, command, capsys):
    text, names = page.read_text(), {}
    for target in re.findall(r"\]\((?!http|#)([^)#]+)", text):
        assert (page.parent / target).exists()
    for language, code in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", text):
        if language == "python":
            exec(code, names)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(code, names, page.name, None, 0)
            assert not doctest.DocTestRunner().run(test, clear_globs=False).failed
            names = test.globs
        elif language == "console":
            capsys.readouterr()
            for line, shown in re.findall(r"(?m)^\$ bumpcheck (.*)\n((?:(?!\$ ).*\n)*)", code):
                printed = command(*shlex.split(line))[1]
                assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), (
                    printed
                )


def test_every_public_name_is_documented():
    manual = "".join(page.read_text() for page in PAGES)
    for name in bumpcheck.__all__:
        assert getattr(bumpcheck, name).__doc__
        assert f"`{name}" in manual
