"""Builds the kernels for another platform with zig, and tries them there.

arm: Linux aarch64 under qemu. windows: Windows x86-64 under Wine, with MinGW's headers.

It needs Debian or Ubuntu on x86-64, and micromamba. It installs the emulator with apt, and keeps
the other platform's Python in .venv/cross. Wine links to the root of the disk from there, and
setuptools would follow that link in any folder that is not hidden.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir
from pathlib import Path
from typing import NamedTuple

import numpy
import setuptools

ROOT = Path(__file__).resolve().parent.parent
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
VERSION = "3.11"
TEST_TOOLS = ["hypothesis", "pytest", "pytest-xdist"]
COPIED = ["bumpcheck", "examples", "tests", ".ci"]


class Platform(NamedTuple):
    emulator: str  # a command
    debian_packages: list[str]
    conda_platform: str
    conda_packages: list[str]
    wheel_tags: list[str]
    compiler_flags: list[str]
    suffix: str
    tests: list[str]


PLATFORMS = {
    "arm": Platform(
        "qemu-aarch64-static",
        ["qemu-user-static"],
        "linux-aarch64",
        ["sysroot_linux-aarch64=2.28", "libstdcxx", "libgcc"],
        ["manylinux_2_28_aarch64", "manylinux2014_aarch64"],
        ["--target=aarch64-linux-gnu.2.28", "-fPIC"],
        ".so",
        ["tests/kernels", "tests/api/test_batch.py"],
    ),
    "windows": Platform(
        "wine",
        ["wine", "wine64"],
        "win-64",
        [],
        ["win_amd64"],
        # MSVC gets no vector paths, so this build has none either.
        ["--target=x86_64-windows-gnu", "-DMS_WIN64", "-DBUMPCHECK_GENERIC_ONLY"],
        ".pyd",
        ["tests/kernels", "tests/api/test_batch.py", "tests/cli/test_any_platform.py"],
    ),
}


def run(*command: str | Path, **options: object) -> str:
    done = subprocess.run(command, text=True, **options)
    if done.returncode:
        sys.exit(f"failed: {' '.join(map(str, command))}")
    return done.stdout


def install(platform: Platform, folder: Path) -> None:
    if not shutil.which(platform.emulator):
        apt = ["apt-get"] if os.geteuid() == 0 else ["sudo", "apt-get"]
        run(*apt, "update", "-qq")
        run(*apt, "install", "-qqy", "--no-install-recommends", *platform.debian_packages)
    if (folder / "installed").exists():
        return
    if not shutil.which("micromamba"):
        sys.exit("micromamba is needed, to fetch the other platform's Python from conda-forge")
    shutil.rmtree(folder, ignore_errors=True)
    place = ["--prefix", folder / "python", "--platform", platform.conda_platform]
    packages = ["--channel", "conda-forge", f"python={VERSION}", *platform.conda_packages]
    run("micromamba", "create", "--yes", "--quiet", *place, *packages)

    # pip takes only wheels for another platform, so pure packages without one are built first.
    pip, wheels = [sys.executable, "-m", "pip", "--quiet"], folder / "wheels"
    run(*pip, "wheel", "--no-deps", "--wheel-dir", wheels, "bibtexparser<2")
    tags = [f"--platform={tag}" for tag in platform.wheel_tags]
    options = ["--only-binary=:all:", f"--python-version={VERSION}", "--find-links", wheels]
    needed = [*SETTINGS["project"]["dependencies"], *TEST_TOOLS, "colorama", "tzdata"]
    run(*pip, "install", "--target", folder / "packages", *tags, *options, *needed)
    (folder / "installed").touch()


def build(platform: Platform, folder: Path) -> Path:
    """A copy of the package and its tests, with the kernels that setup.py declares."""
    from distutils.core import run_setup

    copy, python = folder / "checkout", folder / "python"
    shutil.rmtree(copy, ignore_errors=True)
    for name in COPIED:
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("*.so"))
    shutil.copy(ROOT / "pyproject.toml", copy)
    headers = [next(python.rglob("Python.h")).parent, folder / "packages/numpy/_core/include"]
    libraries = list(python.glob(f"libs/python{VERSION.replace('.', '')}.lib"))

    def compile_one(kernel: setuptools.Extension) -> None:
        own = [each for each in kernel.include_dirs if each != numpy.get_include()]
        flags = [*kernel.extra_compile_args, *platform.compiler_flags, "-DNDEBUG", "-w"]
        flags += [f"-I{each}" for each in (*headers, *own)]
        flags += [f"-D{name}={value}" for name, value in kernel.define_macros]
        target = copy / (kernel.name.replace(".", "/") + platform.suffix)
        zig = [sys.executable, "-m", "ziglang", "cc", "-shared", "-O2"]
        run(*zig, *flags, *kernel.sources, *libraries, "-o", target)

    with chdir(ROOT), ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(compile_one, run_setup("setup.py", stop_after="init").ext_modules))
    return copy


def emulated_python(name: str, folder: Path) -> tuple[list[str | Path], dict[str, str]]:
    """The command, and its environment."""
    python, paths = folder / "python", [str(folder / each) for each in ("checkout", "packages")]
    environment = {k: v for k, v in os.environ.items() if not k.startswith("PYTHON")}
    if name == "arm":
        root = python / "aarch64-conda-linux-gnu/sysroot"
        environment |= {"PYTHONPATH": ":".join(paths), "LD_LIBRARY_PATH": str(python / "lib")}
        return ["qemu-aarch64-static", "-L", root, python / "bin/python"], environment
    environment |= {
        "PYTHONPATH": ";".join(f"Z:{path}" for path in paths),
        "WINEPATH": f"Z:{python};Z:{python}/Library/bin",
        "WINEPREFIX": str(folder / "wine"),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "ucrtbase=n,b",  # Wine's own lacks functions that NumPy calls
    }
    return ["wine", python / "python.exe"], environment


def main() -> None:
    parser = argparse.ArgumentParser(description="Any further arguments go to pytest.")
    parser.add_argument("platform", choices=PLATFORMS)
    arguments, for_pytest = parser.parse_known_args()
    platform, folder = PLATFORMS[arguments.platform], ROOT / ".venv/cross" / arguments.platform
    install(platform, folder)
    copy = build(platform, folder)
    python, environment = emulated_python(arguments.platform, folder)
    # Under Wine, Python starts only if its streams are pipes.
    piped = {"input": "", "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    emulated = {"cwd": copy, "env": environment, **piped}

    tests = [*python, "-m", "pytest", "--quiet", *(for_pytest or platform.tests)]
    done = subprocess.run(tests, text=True, errors="replace", **emulated)
    print(done.stdout)
    here = run(sys.executable, ROOT / ".ci/digest.py", **piped)
    there = run(*python, ".ci/digest.py", **emulated)
    print(f"here: {here}there: {there}")
    if done.returncode or here.split()[-1] != there.split()[-1]:
        sys.exit(1)


if __name__ == "__main__":
    main()
