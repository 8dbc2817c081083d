"""Compiles and links every extension module for Windows and macOS, as setup.py describes it.

Nothing is run. It needs the package ziglang, Cython's C from a build for this machine, and
micromamba, which fetches each platform's Python for its headers and its import library.
"""

import os
import runpy
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

PYTHON = "3.11"  # the last whose headers need MS_WIN64
# zig's name of each target, Python's and conda's.
TARGETS = {
    "x86_64-windows-gnu": ("win32", "win-64"),
    "aarch64-macos": ("darwin", "osx-arm64"),
    "x86_64-macos": ("darwin", "osx-64"),
}
# NumPy's headers here are configured for Linux, and so ask for this one. Every target is alike.
ENDIAN = "#define __LITTLE_ENDIAN 1234\n#define __BIG_ENDIAN 4321\n#define __BYTE_ORDER 1234\n"


def build(target: str, work: Path) -> None:
    platform, conda = TARGETS[target]
    python = work / conda
    create = ["micromamba", "create", "-qy", "--no-deps", "-c", "conda-forge", "--platform", conda]
    subprocess.run([*create, "-p", python, f"python={PYTHON}"], check=True)
    headers = next(python.rglob("Python.h")).parent
    (headers / "endian.h").write_text(ENDIAN)
    # As in Python's own builds for macOS, its symbols are looked up when a module is loaded.
    link: list[str | Path] = ["-undefined", "dynamic_lookup"]
    if platform == "win32":
        link = [python / "libs" / f"python{PYTHON.replace('.', '')}.lib"]
    zig = [sys.executable, "-m", "ziglang", "cc", "-target", target, "-shared", f"-I{headers}"]
    caches = dict.fromkeys(("ZIG_GLOBAL_CACHE_DIR", "ZIG_LOCAL_CACHE_DIR"), str(work / "cache"))

    def build_one(module: Any) -> None:
        first, *rest = module.sources
        command: list[Any] = [*zig, Path("build/cython", first).with_suffix(".c"), *rest]
        command += [f"-I{folder}" for folder in module.include_dirs]
        command += [*module.extra_compile_args, "-O0", "-fno-sanitize=undefined"]
        # The hand-written C must also be free of warnings.
        command += ["-Wall", "-Werror", "-Wno-unused-function"] * bool(rest)
        command += [*link, *(f"-l{name}" for name in module.libraries), *module.extra_link_args]
        command += ["-o", work / f"{target}.{module.name}"]
        subprocess.run(command, check=True, env=os.environ | caches)

    modules = runpy.run_path("setup.py")["extensions"](platform)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(build_one, modules))
    print(f"{target}: linked {len(modules)} modules", flush=True)


if __name__ == "__main__":
    os.chdir(Path(__file__).parents[1])
    with tempfile.TemporaryDirectory() as folder:
        for target in TARGETS:
            build(target, Path(folder))
