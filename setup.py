"""Builds the compiled core. Everything else is declared in pyproject.toml."""

import os
from pathlib import Path

import numpy as np
from Cython.Build import cythonize
from setuptools import Extension, setup

CORE = Path("addivortes/_core")
ROWS = CORE / "rows"
C_SOURCES = {
    "kernels": ["avx512.c", "avx2.c", "neon.c", "portable.c"],
    "stripes": ["team.c"],
}
# Without contraction, rounding is as written, whichever loops the compiler unrolls.
# -O3 slows the probit latents.
FLAGS = ["-O2", "-g0", "-ffp-contract=off", "-fno-math-errno", "-fno-plt", "-pthread"]


def extension(source: Path) -> Extension:
    return Extension(
        f"addivortes._core.{source.stem}",
        [str(source), *(str(ROWS / name) for name in C_SOURCES.get(source.stem, []))],
        depends=[str(header) for header in ROWS.glob("*.h")],
        include_dirs=[str(ROWS), np.get_include()],
        library_dirs=[str(Path(np.__file__).parent / "random" / "lib")],
        libraries=["npyrandom", "m"],
        extra_compile_args=FLAGS,
        extra_link_args=["-pthread"],
    )


extensions = [extension(source) for source in sorted(CORE.glob("*.pyx"))]
setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build/cython",
        compiler_directives={
            "language_level": 3,
            "auto_pickle": False,
            "boundscheck": False,
            "cdivision": True,
            "initializedcheck": False,
            "wraparound": False,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
