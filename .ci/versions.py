"""Runs the tests at one end of the versions that pyproject.toml allows.

oldest: the lowest Python, with every requirement that has a floor at that floor.
newest: the newest Python that is installed, with the newest of every requirement.

Both build a copy of the checkout in a new environment, and leave nothing behind.
OLDEST_PYTHON or NEWEST_PYTHON names the interpreter, if it is not on PATH or in pyenv.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parent.parent
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
NOT_SOURCE = shutil.ignore_patterns(".*", "build", "dist", "*.egg-info", "*.so", "__pycache__")
ON_EVERY_CORE = ["--numprocesses=auto", "--dist=worksteal"]

Version = tuple[int, ...]


def parse_version(text: str) -> Version:
    return tuple(int(part) for part in text.split("."))


def version_of(python: str) -> Version | None:
    """None if it does not run, like a pyenv shim for a version that is not selected."""
    if shutil.which(python) is None:
        return None
    code = "import sys; print('%d.%d' % sys.version_info[:2])"
    answer = subprocess.run([python, "-c", code], capture_output=True, text=True)
    return parse_version(answer.stdout) if answer.returncode == 0 else None


def installed_pythons() -> list[str]:
    """Each python3.N on PATH, then pyenv's final releases."""
    paths = [path for folder in os.get_exec_path() for path in Path(folder).glob("python3.*")]
    found = [path for path in paths if re.fullmatch(r"python3\.\d+", path.name)]
    if shutil.which("pyenv"):
        root = Path(subprocess.check_output(["pyenv", "root"], text=True).strip())
        releases = [path for path in root.glob("versions/*") if re.fullmatch(r"[\d.]+", path.name)]
        releases.sort(key=lambda path: parse_version(path.name), reverse=True)
        found += [path / "bin" / "python" for path in releases]
    return [str(path) for path in found]


def find_python(end: str) -> str:
    variable = f"{end.upper()}_PYTHON"
    chosen = os.environ.get(variable)
    floor = SETTINGS["project"]["requires-python"].removeprefix(">=")
    lowest = parse_version(floor)
    suitable: dict[Version, str] = {}
    for python in [chosen] if chosen else installed_pythons():
        version = version_of(python)
        if version is None:
            continue
        fits = version == lowest if end == "oldest" else version > lowest
        if fits:
            suitable.setdefault(version, python)
    if suitable:
        return suitable[max(suitable)]

    wanted = f"Python {floor}" if end == "oldest" else f"Python newer than {floor}"
    if chosen:
        sys.exit(f"{variable}={chosen} is not a working {wanted}")
    sys.exit(f"found no {wanted} on PATH or in pyenv: install one, or set {variable}")


def at_floor(requirement: str) -> str:
    """`name>=1.2` as `name==1.2`, which is 1.2.0 and no later patch."""
    if ">=" not in requirement:
        sys.exit(f"pyproject.toml gives no floor for {requirement}")
    return requirement.replace(">=", "==", 1)


def requirements(end: str) -> list[str]:
    project = SETTINGS["project"]
    needed = SETTINGS["build-system"]["requires"] + project["dependencies"]
    for extra in project["optional-dependencies"].values():
        needed += extra
    if end == "oldest":
        needed = [at_floor(requirement) for requirement in needed]
    return needed + SETTINGS["dependency-groups"]["test"]


def run(*command: str | Path, folder: Path) -> None:
    environment = dict(os.environ)
    environment.pop("PYTHONPATH", None)  # it could put another version of a package in front
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # each subprocess would compile its imports
    status = subprocess.run(command, cwd=folder, env=environment).returncode
    if status != 0:
        sys.exit(f"failed: {' '.join(map(str, command))}")


def main() -> None:
    parser = argparse.ArgumentParser(description="Any further arguments go to pytest.")
    parser.add_argument("end", choices=["oldest", "newest"])
    arguments, for_pytest = parser.parse_known_args()
    interpreter = find_python(arguments.end)
    needed = requirements(arguments.end)
    print(f"The {arguments.end} versions: {interpreter} with {', '.join(needed)}", flush=True)

    with TemporaryDirectory() as scratch:
        copy, environment = Path(scratch, "checkout"), Path(scratch, "env")
        shutil.copytree(ROOT, copy, ignore=NOT_SOURCE)
        Path(scratch, "shared").symlink_to(ROOT.parent / "shared")  # the reference data, if any
        python = environment / "bin" / "python"
        install = [sys.executable, "-m", "pip", "--python", python, "install", "--quiet"]

        run(interpreter, "-m", "venv", "--without-pip", environment, folder=ROOT)
        run(*install, "--no-compile", "--prefer-binary", *needed, folder=copy)
        # Without isolation, the kernels are compiled by the versions that were just installed.
        run(*install, "--no-build-isolation", "--no-deps", "--editable", ".", folder=copy)
        run(python, "-m", "pytest", *ON_EVERY_CORE, *for_pytest, folder=copy)


if __name__ == "__main__":
    main()
