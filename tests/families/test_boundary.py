"""Only `_families` knows what kind of y a fit has. The rest asks the family."""

import ast
from pathlib import Path

import pytest

import addivortes
from addivortes._families import FAMILIES, family_class
from addivortes._families.base import ResponseFamily

PACKAGE = Path(addivortes.__file__).parent
FLAGS = {"is_plain", "is_log", "has_noise", "learns_s", "rules_out_values"}
CLASSES = {
    each.__name__
    for name in FAMILIES
    for each in family_class(name).__mro__
    if issubclass(each, ResponseFamily)
}


def names_in(node):
    return {getattr(each, "id", getattr(each, "attr", None)) for each in ast.walk(node)}


def breaches(source):
    for node in ast.walk(ast.parse(source)):
        is_test = isinstance(node, ast.Compare | ast.MatchClass) or (
            isinstance(node, ast.Call) and names_in(node.func) & {"isinstance", "issubclass"}
        )
        reads_flag = getattr(node, "attr", None) in FLAGS or (
            isinstance(node, ast.Constant) and node.value in FLAGS
        )
        tests_name = isinstance(node, ast.Compare) and "family.name" in ast.unparse(node)
        if reads_flag or tests_name or (is_test and names_in(node) & CLASSES):
            yield f"{node.lineno}: {ast.unparse(node)}"


def test_no_other_module_reads_a_familys_flags_or_tests_its_class():
    paths = [each for each in PACKAGE.rglob("*.py") if PACKAGE / "_families" not in each.parents]
    assert len(paths) > 100
    found = {path: [*breaches(path.read_text(encoding="utf-8"))] for path in paths}
    assert not {path: lines for path, lines in found.items() if lines}


@pytest.mark.parametrize(
    "source",
    [
        "fit.family.is_plain",
        "getattr(family, 'has_noise')",
        "isinstance(family, Normal | Probit)",
        "type(family) is density.DensityFamily",
        "fit.family.name == 'normal'",
    ],
)
def test_a_breach_would_be_found(source):
    assert [*breaches(source)]
