"""Builds the compiled core. Everything else is declared in pyproject.toml."""

import multiprocessing
import os
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CCompilerError

CORE = Path("addivortes/_core")
ROWS = CORE / "rows"
C_SOURCES = {
    "kernels": ["avx512.c", "avx2.c", "neon.c", "portable.c"],
    "stripes": ["team.c"],
}
# These do no work for each row or tessellation.
UNHURRIED = ("arena", "constant", "covariates", "sum", "term", "variates", "wide")
DIRECTIVES = {
    # These two shorten the C by an eighth, and no loop over rows or sweeps calls Python.
    "binding": False,
    "optimize.unpack_method_calls": False,
    "language_level": 3,
    "auto_pickle": False,
    "boundscheck": False,
    "cdivision": True,
    "initializedcheck": False,
    "wraparound": False,
}
NO_COMPILER = """\
addivortes needs GCC 9 or later, or Clang, and Python's headers. This compiler is missing or cannot
build it. Install one, or name one in the environment variable CC:
  Debian, Ubuntu  apt install gcc python3-dev
  macOS           xcode-select --install
  Windows         MSYS2's mingw-w64-clang-x86_64-clang, on the PATH. MSVC and GCC will not do"""


class BuildCore(build_ext):
    """Tries the compiler before the slow translation to C."""

    def run(self) -> None:
        if sys.platform == "win32":
            self.compiler = "mingw32"
            if not shutil.which(shlex.split(os.environ.setdefault("CC", "clang"))[0]):
                sys.exit(NO_COMPILER)
        super().run()

    def build_extensions(self) -> None:
        try:
            check = [str(ROWS / "compiler_check.c")]
            self.compiler.compile(check, self.build_temp, extra_postargs=flags(sys.platform))
        except (CCompilerError, OSError):
            sys.exit(NO_COMPILER)
        # A process that is spawned, not forked, would run this script again.
        cores = os.cpu_count() if multiprocessing.get_start_method() == "fork" else 0
        in_c = cythonize(
            self.extensions,
            nthreads=cores,
            build_dir="build/cython",
            compiler_directives=DIRECTIVES,
        )
        for module, translated in zip(self.extensions, in_c, strict=True):
            module.sources, module.depends = translated.sources, translated.depends
        super().build_extensions()


def flags(platform: str) -> list[str]:
    # Without contraction, rounding is as written, whichever loops the compiler unrolls.
    # -O3 slows the probit latents.
    shared = ["-O2", "-g0", "-ffp-contract=off", "-fno-math-errno"]
    # Before Python 3.12, its headers recognise 64-bit Windows only under MSVC.
    own = {"win32": ["-DMS_WIN64="], "linux": ["-pthread", "-fno-plt"]}
    return shared + own.get(platform, ["-pthread"])


def extensions(platform: str) -> list[Extension]:
    """`.ci/cross.py` asks for those of other platforms."""
    return [
        Extension(
            ".".join(source.with_suffix("").parts),
            [str(source), *(str(ROWS / name) for name in C_SOURCES.get(source.stem, []))],
            depends=[str(header) for header in ROWS.glob("*.h")],
            include_dirs=[str(ROWS), np.get_include()],
            libraries=["m"],
            extra_compile_args=flags(platform) + ["-O1"] * (source.stem in UNHURRIED),
            extra_link_args=[] if platform == "win32" else ["-pthread"],
        )
        for source in sorted(CORE.rglob("*.pyx"))
    ]


if __name__ == "__main__":
    setup(
        ext_modules=extensions(sys.platform),
        cmdclass={"build_ext": BuildCore},
        options={"build_ext": {"parallel": os.cpu_count()}},
    )
