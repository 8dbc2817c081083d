"""`python -m addivortes install-r` installs the R package, and points it at this Python."""

from __future__ import annotations

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

_R_PACKAGE = Path(__file__).resolve().parents[1] / "r_compat" / "pyAddiVortes"
_NO_R = (
    "R was not found. Install R 4.1 or later (on Debian or Ubuntu, `apt install r-base-core "
    "r-cran-reticulate`), put the folder that holds Rscript on the PATH, and run this again."
)
# Its arguments are the package's folder, and any library that the user has named.
_INSTALL = """
arguments <- commandArgs(trailingOnly = TRUE)
refuse <- function(...) {
  message(...)
  quit(status = 1)
}
if (getRversion() < "4.1") refuse("This is R ", getRversion(), ". Install R 4.1 or later.")
if (length(arguments) > 1) .libPaths(c(arguments[2], .libPaths()), include.site = FALSE)
if (!requireNamespace("reticulate", quietly = TRUE) || packageVersion("reticulate") < "1.28") {
  refuse(
    "R needs the package reticulate, 1.28 or later. Run install.packages('reticulate') in R ",
    "(or `apt install r-cran-reticulate`), and then run this again."
  )
}
target <- .libPaths()[1]
if (length(arguments) == 1 && file.access(target, 2) != 0) {
  target <- path.expand(strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1])
  dir.create(target, showWarnings = FALSE, recursive = TRUE)
}
if (file.access(target, 2) != 0) refuse("Cannot write to ", target, ". Name another --library.")
log <- suppressWarnings(system2(
  file.path(R.home("bin"), "R"), c("CMD", "INSTALL", "-l", shQuote(c(target, arguments[1]))),
  stdout = TRUE, stderr = TRUE
))
if (!is.null(attr(log, "status"))) refuse(paste(log, collapse = "\\n"))
cat("Installed pyAddiVortes in ", target, ".\\n", sep = "")
"""


def _install_r(library: Path | None) -> None:
    in_r_home = Path(os.environ["R_HOME"], "bin") if "R_HOME" in os.environ else None
    rscript = shutil.which("Rscript") or shutil.which("Rscript", path=in_r_home)
    if rscript is None:
        sys.exit(_NO_R)
    if library is not None and not library.is_dir():
        sys.exit(f"{library} is not a folder. Create it, or leave --library out.")
    with tempfile.TemporaryDirectory() as folder:
        package = shutil.copytree(_R_PACKAGE, Path(folder, _R_PACKAGE.name))
        (package / "inst").mkdir()
        # Not resolved: a virtual environment's Python is a link to one without its packages.
        (package / "inst" / "python-path").write_text(f"{sys.executable}\n", encoding="utf-8")
        (script := Path(folder, "install.R")).write_text(_INSTALL)
        named = [] if library is None else [library.resolve()]
        if status := subprocess.run([rscript, script, package, *named], check=False).returncode:
            sys.exit(status)
    print(f"It uses {sys.executable}. In R, run library(pyAddiVortes).")


def _main() -> None:
    parser = argparse.ArgumentParser(prog="python -m addivortes")
    install = parser.add_subparsers(dest="command", required=True).add_parser(
        "install-r", help="install the R package pyAddiVortes, and point it at this Python"
    )
    install.add_argument(
        "--library", type=Path, help="the R library (default: R's first, or else your own)"
    )
    _install_r(parser.parse_args().library)


if __name__ == "__main__":
    _main()
