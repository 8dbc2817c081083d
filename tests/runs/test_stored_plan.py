"""A resumed or extended run takes its plan from the file, whatever today's defaults are."""

import json
import shutil
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest

import addivortes as av
from addivortes import AddiVortesRegressor, _plan  # now, as its signature copies a preset
from addivortes._data import categories
from addivortes._families import choice
from addivortes._families.base import ResponseFamily
from addivortes._families.flexible import learning
from addivortes._families.probit import Probit
from addivortes._plan import model, presets, schedule, size
from addivortes._sampling import runner
from addivortes._storage import format

SAVED = Path(__file__).parents[1] / "saved"
ROWS = 80

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


def other_priors(patch):
    other = {"linear_k": 50.0, "soft_k": 0.2, "level_k": 2.0, "log_softness_sd": 0.5}
    defaults = model.Priors._field_defaults | other
    patch.setattr(model.Priors.__new__, "__defaults__", tuple(defaults.values()))


def set_tessellations(patch, count):
    for family in (ResponseFamily, Probit):
        patch.setattr(family, "tessellations", count)


def other_sizes(patch):
    set_tessellations(patch, 9)
    patch.setattr(size, "MOST_SOFT_SHARE", 0.5)


def other_presets(patch):
    other = {"mean_members": 7, "chains": 3, "omega": 2.0, "rank_share": 0.0, "linear": False}
    other |= {"grouped": False, "k": 2.0, "until": "posterior", "sweeps": 70, "thinning": 3}
    for preset in (presets.AUTO, presets.AUTO_CLASSES):
        for name, value in other.items():
            patch.setitem(preset, name, value)
    patch.setitem(presets.AUTO, "variance_members", 0)


def other_steps(patch):
    def steps_for(*arguments, usual=_plan.steps_for):
        return replace(usual(*arguments), local_chance=0.6, overrelaxation=0.0)

    patch.setattr(_plan, "steps_for", steps_for)


def other_schedule(patch):
    def phases_for(*arguments, usual=schedule.phases_for):
        return replace(usual(*arguments), hard=0.9, acceleration=0.9)

    patch.setattr(schedule, "phases_for", phases_for)
    patch.setattr(schedule, "FIRST_DRAWS", 3)
    patch.setattr(size, "BY_ROWS", ((150, 1, 27, 90, 1),))


def other_encoding(patch):
    patch.setattr(categories, "FEW_LEVELS", 2)


def other_family(patch):
    patch.setitem(choice.NAMED, "auto", av.Family("log", tails=5))


CHANGES = (other_priors, other_sizes, other_presets, other_steps, other_schedule, other_encoding)


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    x = pd.DataFrame(rng.random((ROWS, 2)), columns=["a", "b"])
    x["colour"] = rng.choice(["red", "green", "blue"], ROWS)
    x["shop"] = [f"shop {chr(97 + row % 13)}" for row in range(ROWS)]
    return x, np.exp(2 * x["a"].to_numpy() + 0.3 * rng.normal(size=ROWS))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.checkpoint"


@pytest.fixture
def fit(table, monkeypatch):
    """Fit with every default, in a release whose defaults are small."""
    set_tessellations(monkeypatch, 6)
    monkeypatch.setattr(size, "BY_ROWS", ((150, 1, 16, 60, 1),))
    return lambda y=table[1], x=table[0], **call: av.AutoAddiVortes(y, x, **{"seed": 1} | call)


def stop(call, stages, monkeypatch):
    """Press Ctrl-C after so many stages of one sweep."""
    left = iter(range(stages))

    def seconds(*_):
        if next(left, None) is None:
            raise KeyboardInterrupt
        return 0

    with monkeypatch.context() as patch:
        patch.setattr(runner, "_stage_seconds", seconds)
        with pytest.raises(KeyboardInterrupt):
            call()


def plan_of(fit):
    return format.plan_to_json(fit._record.plan)


@pytest.mark.parametrize(
    ("change", "kind"),
    [
        *((change, "numbers") for change in (*CHANGES, other_family)),
        *((change, kind) for change in CHANGES[:3] for kind in ("classes", "counts")),
    ],
)
def test_other_defaults_change_a_new_run_but_not_one_that_has_begun(
    change, kind, fit, table, path, monkeypatch
):
    x, y = table
    y = {"numbers": y, "classes": y > 3, "counts": np.floor(y)}[kind]
    known = {"exposure": 0.5 + x["b"].to_numpy()} if kind == "counts" else {}
    whole = fit(y, **known)
    longer = whole.extend(y, x, 4, **known)
    whole.save(path.with_suffix(".fit"))
    stop(lambda: fit(y, **known, checkpoint=path), 3, monkeypatch)

    change(monkeypatch)
    assert plan_of(fit(y, **known)) != plan_of(whole)
    extended = av.load(path.with_suffix(".fit")).extend(y, x, 4, **known)
    # The second call reads the file that the first one wrote.
    resumed = [fit(y, **known, checkpoint=path) for _ in range(2)]
    for today, then in [(extended, longer), *((each, whole) for each in resumed)]:
        assert plan_of(today) == plan_of(then)
        np.testing.assert_array_equal(today.draws(x, **known), then.draws(x, **known))


def test_an_estimator_resumes_with_the_old_defaults_or_the_new(fit, table, path, monkeypatch):
    whole = fit()
    stop(lambda: fit(checkpoint=path), 3, monkeypatch)
    other_presets(monkeypatch)
    # One from a pickle holds the defaults of its own release.
    old = AddiVortesRegressor(random_state=1, checkpoint=path)
    new = {{"chains": "n_chains"}.get(name, name): value for name, value in presets.AUTO.items()}
    begun = path.read_bytes()
    for estimator in (old, AddiVortesRegressor(**old.get_params() | new)):
        path.write_bytes(begun)
        np.testing.assert_array_equal(
            estimator.fit(*table).predict(table[0]), whole.predict(table[0])
        )


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ({}, {"m": 7}, "m was 6 and is now 7"),
        ({}, {"family": "normal"}, "family was 'auto' and is now 'normal'"),
        ({}, {"burn_in": 20}, "burn_in was 16 and is now 20"),
        ({}, {"rank_share": 0}, "rank_share was 0.5 and is now 0.0"),
        ({"nu": 5}, {}, "nu was 5.0 and is now 3.0"),
        ({"m": 7}, {}, "m was 7 and is now 6"),
        ({"thinning": 2}, {}, "thinning was 2 and is now None"),
    ],
)
def test_a_setting_that_either_call_chose_must_be_the_same(fit, path, first, second, message):
    fit(checkpoint=path, **first)
    content = path.read_bytes()
    with pytest.raises(ValueError, match=f"other settings: {message}.*left as it is"):
        fit(checkpoint=path, **second)
    assert path.read_bytes() == content


def test_a_call_may_spell_out_what_the_plan_worked_out(fit, path, assert_same_run):
    assert_same_run(fit(checkpoint=path), fit(checkpoint=path, m=6, burn_in=16, thinning=1))


def test_another_preset_or_task_is_another_run(fit, table, path):
    x, y = table
    fit(y > 3, checkpoint=path)
    content = path.read_bytes()
    with pytest.raises(ValueError, match=r"other settings.*k was 'auto' and is now 3"):
        av.AddiVortes(y > 3, x, checkpoint=path)
    with pytest.raises(ValueError, match="task was 'classification' and is now 'regression'"):
        AddiVortesRegressor(checkpoint=path).fit(x, 1.0 * (y > 3))
    assert path.read_bytes() == content


def test_other_data_are_refused_even_where_the_stored_model_could_read_them(fit, table, path):
    x, y = table
    counts, exposure = np.floor(y), 0.5 + x["b"].to_numpy()
    fit(counts, exposure=exposure, checkpoint=path)
    content = path.read_bytes()
    for other in (
        {"exposure": None},
        {"exposure": 2 * exposure},
        {"weights": exposure},
        {"y": np.where(y > 3, "high", "low"), "exposure": None},
        {"y": counts[1:], "x": x[1:], "exposure": exposure[1:]},
        {"x": x.rename(columns={"a": "b", "b": "a"})},
        {"x": x.drop(columns="b")},
        {"x": x.assign(a=x["colour"])},
    ):
        with pytest.raises(ValueError, match=r"other data.*left as it is"):
            fit(**{"y": counts, "exposure": exposure} | other, checkpoint=path)
    assert path.read_bytes() == content


@pytest.mark.parametrize(("first", "second"), [(None, 75), (40, 75), (20, None)])
def test_the_length_may_change_and_the_burn_in_then_stays(fit, table, path, first, second):
    short = fit(sweeps=first, checkpoint=path)
    longer = fit(sweeps=second, checkpoint=path, cores=1, progress=False)
    before, after = (each._record.plan.schedule for each in (short, longer))
    assert after == replace(before, sweeps=second or after.sweeps)
    assert after.sweeps > before.sweeps
    extended = short.extend(*table[::-1], after.draws - before.draws)
    np.testing.assert_array_equal(longer.draws(table[0]), extended.draws(table[0]))


def released(version, name, path, **other):
    """Repeat the call that wrote one of the releases' checkpoints, for one more draw."""
    data = json.loads((SAVED / f"v{version}-data.json").read_text())
    run = json.loads((SAVED / f"v{version}-checkpoints.json").read_text())["runs"][name]
    shutil.copyfile(SAVED / f"v{version}-{name}.checkpoint", path)
    sweeps = run["sweeps_done"] if version == 1 else run["stops"][name]
    call = run["arguments"] | {"sweeps": sweeps + 6, "checkpoint": path} | other
    x = pd.DataFrame(data[run.get("table", "x")])
    line_through = learning.line_through

    def as_written(*arguments):
        """Version 2 knows its y by a digest, in units whose last bits follow the processor."""
        line = line_through(*arguments)
        is_same = "line" in run and np.allclose(line, run["line"], rtol=1e-14, atol=0)
        return tuple(run["line"]) if is_same else line

    with mock.patch.object(learning, "line_through", as_written):
        return av.AutoAddiVortes(data[run["response"]], x, **call)


@pytest.mark.parametrize(
    ("version", "name"), [(1, "defaults"), (2, "levels"), (2, "classifier"), (3, "levels")]
)
def test_a_released_checkpoint_owes_nothing_to_todays_defaults(
    version, name, path, monkeypatch, assert_same_run
):
    usual = released(version, name, path)
    for change in (other_priors, other_sizes, other_presets, other_steps, other_schedule):
        change(monkeypatch)
    changed = released(version, name, path)
    assert plan_of(changed) == plan_of(usual)
    assert_same_run(changed, usual)
    assert (usual._record.posterior.drift is None) == (version < 3)  # as in its release
    with path.open("rb") as file:
        header, _ = format.read(file, "checkpoint", "It")
    assert format.plan_from_json(header).model.prior == usual._record.posterior.prior


@pytest.mark.parametrize(
    ("version", "other", "message"),
    [
        (2, {"nu": 5}, "nu was 3.0 and is now 5.0"),
        (2, {"weights": np.arange(1, 79) / 40}, "other data"),
        (3, {"mean_members": 20}, "mean_members was 110 and is now 20"),
        (3, {"n_chains": 4}, "n_chains was 2 and is now 4"),
    ],
)
def test_a_released_checkpoint_of_another_run_is_refused(version, other, message, path):
    with pytest.raises(ValueError, match=f"{message}.*left as it is"):
        released(version, "levels", path, **other)
    assert path.read_bytes() == (SAVED / f"v{version}-levels.checkpoint").read_bytes()
