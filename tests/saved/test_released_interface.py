"""Every call that a release accepted is still accepted, and means the same."""

import importlib
import inspect
import json
import pkgutil
from pathlib import Path

import pytest

import addivortes as av

RELEASED = {
    version: json.loads(Path(__file__).with_name(f"v{version}-interface.json").read_text())
    for version in (1, 2, 3)
}
# Their defaults are tuned. The R-compatible ones are the authors', and the rest are relied upon.
FREE_DEFAULTS = ("addivortes.AddiVortesRegressor", "addivortes.AddiVortesClassifier")
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")


def each_released(group):
    cases = [
        pytest.param(name, released, id=f"v{version}-{name}")
        for version, interface in RELEASED.items()
        for name, released in interface[group].items()
    ]
    return pytest.mark.parametrize(("name", "released"), cases)


def parameters(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def breaks(old, new, free_defaults=False):
    """List how the parameters `new` would break a call that was written for `old`."""
    found, today = [], {name: (kind, default) for name, kind, default in new}
    for name, kind, default in old:
        if kind in VARIADIC:
            if kind not in [kind for kind, _ in today.values()]:
                found.append(f"{name} is gone")
        elif name not in today:
            found.append(f"{name} is gone")
        elif today[name][0] not in (kind, "POSITIONAL_OR_KEYWORD"):
            found.append(f"{name} is passed differently")
        elif default is not None and today[name][1] is None:
            found.append(f"{name} is now required")
        elif default not in (None, today[name][1]) and not free_defaults:
            found.append(f"{name} has another default")
    before, after = ([name for name, kind, _ in each if kind in POSITIONAL] for each in (old, new))
    if after[: len(before)] != before:
        found.append("the positions have changed")
    known = [name for name, _, _ in old]
    found += [
        f"{name} is new and required"
        for name, kind, default in new
        if name not in known and kind not in VARIADIC and default is None
    ]
    return found


@pytest.fixture(scope="module")
def returned():
    """One object of each type, got as users get it: most of the types have no public name."""
    from r_compat import Run, datasets

    simulation = av.simulate_friedman(30, case=2, p=5, seed=1)
    small = {"m": 2, "m_var": 1, "totalMCMCIter": 12, "mcmcBurnIn": 4, "seed": 1, "n_jobs": 1}
    result = av.cv_AddiVortes(simulation.y, simulation.x, {"k": [3]}, 2, "crps", **small)
    short = {"mean_members": 2, "sweeps": 12, "n_chains": 1, "random_state": 1}
    high = simulation.y > simulation.y.mean()
    return {
        "AddiVortesRegressor": av.AddiVortesRegressor(**short).fit(simulation.x, simulation.y),
        "AddiVortesClassifier": av.AddiVortesClassifier(**short).fit(simulation.x, high),
        "AddiVortesFit": result.fit,
        "CrossValidation": result,
        "Summary": result.fit.summary(),
        "Draws": result.fit.draws(simulation.x),
        "Distribution": result.fit.distribution(simulation.x),
        "Effect": result.fit.effect(simulation.x, 0),
        "Family": av.Family(),
        "Simulation": simulation,
        "Run": Run(simulation.f, simulation.s, 0.0, 0.0),
        "Split": datasets.simulated_case(1),
    }


@each_released("names")
def test_no_public_name_is_gone(name, released):
    module = importlib.import_module(name)
    assert set(released) <= {each for each in module.__all__ if hasattr(module, each)}


@each_released("functions")
def test_a_function_takes_the_released_calls(name, released):
    today = parameters(pkgutil.resolve_name(name))
    assert breaks(released, today, name in FREE_DEFAULTS) == []


@each_released("members")
def test_a_type_keeps_its_members(name, released, returned):
    value = returned[name]
    for member, then in released.items():
        assert callable(getattr(value, member)) == (then != "attribute"), member
        if isinstance(then, list):
            assert breaks(then, parameters(getattr(type(value), member))) == [], member


@each_released("tuples")
def test_a_named_tuple_unpacks_as_before(name, released, returned):
    # Even a field added at the end would break `x, y, f, s = ...`.
    value = returned[name]
    for item, field in zip(value, released, strict=True):
        assert item is getattr(value, field), field


@each_released("r")
def test_the_r_package_takes_the_released_calls(name, released, r_report):
    today = r_report["interface"][name]
    assert released.keys() <= today.keys()
    found = {call: breaks(formals, today[call]) for call, formals in released.items()}
    assert {call: each for call, each in found.items() if each} == {}


@pytest.mark.parametrize(
    ("changed", "expected"),
    [
        (lambda y, m=1, *, seed=2, **more: 0, []),
        (lambda y=None, m=1, seed=2, new=3, **others: 0, []),
        (lambda y, m=1, **more: 0, ["seed is gone"]),
        (lambda y, m=1, *, seed=2: 0, ["more is gone"]),
        (lambda y, m=5, *, seed=2, **more: 0, ["m has another default"]),
        (lambda y, m, *, seed=2, **more: 0, ["m is now required"]),
        (lambda y, /, m=1, *, seed=2, **more: 0, ["y is passed differently"]),
        (lambda y, new=3, m=1, *, seed=2, **more: 0, ["the positions have changed"]),
        (lambda y, m=1, *, new, seed=2, **more: 0, ["new is new and required"]),
    ],
)
def test_the_comparison_finds_each_kind_of_break(changed, expected):
    old = parameters(lambda y, m=1, *, seed=2, **more: 0)
    assert breaks(old, parameters(changed)) == expected
    but_defaults = [each for each in expected if "default" not in each]
    assert breaks(old, parameters(changed), free_defaults=True) == but_defaults
