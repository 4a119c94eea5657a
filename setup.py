"""Declares the compiled kernels. All other metadata is in pyproject.toml."""

import os
import shutil
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

SOURCES = Path("cython_src")
CHECKED = os.environ.get("BUMPCHECK_CHECKED") == "1"
GENERATED = Path("build", "cython-checked" if CHECKED else "cython")

# Without fused multiply-add every vector path rounds alike.
FLAGS = ["-O3", "-g0", "-ffp-contract=off"]
# These change no result. They let sqrt, floor and indexed loads become vector instructions.
FLAGS += ["-fno-math-errno", "-fno-trapping-math", "-fno-wrapv", "-fstrict-overflow"]
SANITIZERS = ["-O1", "-g1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"] * CHECKED

# Cython looks for a .pxd under the package path of its module.
declarations = GENERATED / "bumpcheck" / "_kernels"
for path in SOURCES.rglob("*.pxd"):
    copy = declarations / path.relative_to(SOURCES)
    copy.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy2(path, copy)

extensions = [
    Extension(
        ".".join(["bumpcheck._kernels", *path.relative_to(SOURCES).with_suffix("").parts]),
        [str(path)],
        depends=[str(header) for header in SOURCES.rglob("*.h")],
        include_dirs=[str(SOURCES), str(SOURCES / "pairs"), numpy.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
        extra_compile_args=[] if os.name == "nt" else FLAGS + SANITIZERS,
        extra_link_args=SANITIZERS,
    )
    for path in sorted(SOURCES.rglob("*.pyx"))
]

# One copy of Cython's memoryview code for all kernels halves the time of a build.
SHARED = "bumpcheck._kernels._cyutility"
extensions.append(Extension(SHARED, [str(GENERATED / "_cyutility.c")]))

setup(
    ext_modules=cythonize(
        extensions,
        shared_utility_qualified_name=SHARED,
        build_dir=str(GENERATED),
        include_path=[str(GENERATED)],
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
