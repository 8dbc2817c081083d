"""Survival times: a censored one is strictly greater, and they go wherever `censored` does."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal
from sklearn.model_selection import cross_val_score, train_test_split

import addivortes as av
from addivortes._data.censoring import read_limits
from addivortes._interfaces import r_bridge
from addivortes._interfaces.r_bridge.values import Handle, to_r

pytestmark = pytest.mark.filterwarnings("ignore:.*censoring hides")
SMALL = {"m": 5, "totalMCMCIter": 30, "mcmcBurnIn": 10, "seed": 1}
_RNG = np.random.default_rng(0)
X = pd.DataFrame(_RNG.normal(size=(80, 2)), columns=["a", "b"])
_LIFE, _STOP = np.exp(X["a"].to_numpy()) * _RNG.weibull(1.5, 80), _RNG.uniform(0.2, 4, 80)
TIME, EVENT = np.minimum(_LIFE, _STOP), _LIFE <= _STOP
Y = av.survival(TIME, EVENT)
LIMITS = av.censored(
    np.where(EVENT, TIME, np.nextafter(TIME, np.inf)), np.where(EVENT, TIME, np.inf)
)


def regressor():
    return av.AddiVortesRegressor(mean_members=5, sweeps=30, n_chains=1, random_state=1)


@pytest.fixture(scope="module")
def fitted():
    return av.AddiVortes(LIMITS, X, family="auto", **SMALL)


def test_a_row_without_an_event_is_strictly_later():
    later = np.nextafter(12, np.inf)
    assert read_limits(av.survival([5, 12], [1, 0])).tolist() == [[5, 5], [later, np.inf]]
    assert read_limits(av.censored([12], np.inf)).tolist() == [[12, np.inf]]
    assert av.survival([5, 0], True).tolist() == [(True, 5), (True, 0)]
    assert Y.dtype == np.dtype([("event", "?"), ("time", "f8")])


@pytest.mark.parametrize("wrap", [list, pd.Series, pl.Series, pd.array, lambda v: v.astype(float)])
def test_any_vector_will_do(wrap):
    assert_array_equal(av.survival(wrap(TIME), wrap(EVENT)), Y)


@pytest.mark.parametrize(
    "y",
    [
        Y,
        Y.astype([("Status", "?"), ("Survival_in_days", "f8")]),
        pd.DataFrame({"event": EVENT.astype(int), "time": TIME}),
    ],
    ids=["ours", "scikit-survival's", "a frame"],
)
def test_survival_times_fit_score_and_extend_as_their_limits(y, fitted):
    fit = av.AddiVortes(y, X, family="auto", **SMALL)
    assert_array_equal(fit.predict(X), fitted.predict(X))
    assert fit.evaluate(X, y) == fitted.evaluate(X, LIMITS)
    assert_array_equal(fit.extend(y, X, 5).predict(X), fitted.extend(LIMITS, X, 5).predict(X))


def test_the_tools_take_survival_times(fitted):
    def results(y):
        weights = np.resize([0, 1, 2], len(X))
        x_train, x_test, y_train, y_test = train_test_split(X, y, random_state=1)
        script = av.Homo_AddiVortes_Algorithm(
            y_train, x_train, 5, 30, 10, YTest=y_test, XTest=x_test, seed=1
        )
        marks = av.plot_distribution(fitted, X[:4], y[:4]).lines
        return [
            regressor().fit(x_train, y_train).score(x_test, y_test),
            av.log_score_scorer(regressor().fit(X, y, weights), X, y, weights),
            *cross_val_score(regressor(), X, y, cv=2, scoring=av.neg_crps_scorer),
            *av.AutoAddiVortes(y, X, **SMALL).predict(X),
            *av.cv_AddiVortes(y, X, {"k": 3}, 2, "crps", **SMALL).table["crps"],
            *script["fit"].predict(X),
            *(value for line in marks for value in line.get_xdata()),
        ]

    assert results(Y) == results(LIMITS)


@pytest.mark.parametrize("response", ["Surv(time, status == 2)", "survival(time, status - 1)"])
def test_a_formula_keeps_its_survival_times(response, fitted, tmp_path):
    data = X.assign(time=TIME, status=EVENT + 1)
    av.AddiVortes(f"{response} ~ .", data, family="auto", **SMALL).save(tmp_path / "fit")
    assert av.load(tmp_path / "fit").evaluate(data) == fitted.evaluate(X, LIMITS)


@pytest.mark.parametrize(
    ("time", "event", "message"),
    [
        ([3, 4], [1, 2], "`event` .* holds 2 at position 1. .* status == 2"),
        ([3, 4], ["dead", "alive"], "`event` must hold numbers"),
        ([True, False], [3, 4], "swapped"),
        ([3, np.nan], [1, 0], "`time` has 1 missing .* position 1"),
        ([3, 4], [True, None], "`event` has 1 missing .* position 1"),
        ([3, -4], [1, 0], "`time` cannot be negative, but holds -4 at position 1"),
        ([3, np.inf], [1, 0], "`time` holds infinity"),
        (pd.to_timedelta([3, 4], "D"), [1, 0], "`time` holds durations"),
        ([3, 4, 5], [1, 0], "`time` has 3 values but `event` has 2"),
        (pd.Series([3, 4]), pd.Series([1, 0], [1, 0]), "indexes of `time` and `event` differ"),
    ],
)
def test_faulty_times_and_events_are_explained(time, event, message):
    with pytest.raises((TypeError, ValueError), match=message):
        av.survival(time, event)


def test_a_fit_from_when_a_surv_included_its_limits_extends_on_that_surv():
    folder = Path(__file__).parents[1] / "saved"
    case = json.loads((folder / "v2-extensions.json").read_text())["fits"]["censored"]
    earlier, x = av.load(folder / "v2-censored.fit"), pd.DataFrame(case["x"])
    included = av.censored(*(np.array(case["y"][end], float) for end in ("lower", "upper")))
    weights = np.array(case["weights"])

    surv, null = to_r(included) | {"excludes_lower": True}, to_r(None)
    call = {"items": [surv, *map(to_r, (x, 5, weights))], "names": ["y", "x", "draws", "weights"]}
    reply = r_bridge.request("call", Handle(earlier), "extend", call, None, null, null, null)
    assert (reply.get("error"), reply["warnings"]) == (None, [])
    longer = reply["value"]["items"][0]["handle"].value
    expected = earlier.extend(included, x, 5, weights=weights)
    assert_array_equal(longer.posteriorSigma, expected.posteriorSigma)


def test_an_array_made_elsewhere_is_checked_too():
    y = Y.copy()
    y["time"][3] = -1
    with pytest.raises(ValueError, match="negative, but holds -1 at position 3"):
        regressor().fit(X, y)
