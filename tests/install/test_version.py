"""Each release has a version number of its own, the same in Python and in R."""

import re
from pathlib import Path

import pytest

from addivortes._storage.legacy.upgrades import FORMAT_VERSION

LAST_RELEASED = "0.3.0"  # raise this at each release
ROOT = Path(__file__).parents[2]
PYPROJECT = ROOT / "pyproject.toml"
DESCRIPTION = ROOT / "r_compat" / "pyAddiVortes" / "DESCRIPTION"

pytestmark = pytest.mark.skipif(
    not (PYPROJECT.is_file() and DESCRIPTION.is_file()),
    reason="needs pyproject.toml and the R package's DESCRIPTION beside the tests",
)


def version_in(file: Path) -> str:
    (version,) = re.findall(r'(?m)^(?:version = "|Version: )([^"\s]+)', file.read_text("utf-8"))
    return str(version)


def numbers(version: str) -> tuple[int, ...]:
    return tuple(map(int, version.split(".")))


def test_python_and_r_have_the_same_version() -> None:
    assert version_in(PYPROJECT) == version_in(DESCRIPTION)


def test_the_version_is_above_the_last_released_one() -> None:
    assert numbers(version_in(PYPROJECT)) > numbers(LAST_RELEASED)


def test_a_new_file_format_raises_the_minor_version() -> None:
    assert numbers(version_in(PYPROJECT))[1] >= FORMAT_VERSION
