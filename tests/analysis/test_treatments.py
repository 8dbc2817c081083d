"""`treatment_effect`. Each tolerance is about four standard errors of what it is compared with."""

import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import addivortes as av

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:.*are rough")

RNG, N = np.random.default_rng(1), 300
X = pd.DataFrame(
    {
        "a": RNG.uniform(1, 3, N),
        "b": RNG.standard_normal(N),
        "shop": RNG.choice(list("pqr"), N),
        "day": pd.Timestamp("2020-01-01")
        + pd.to_timedelta(RNG.integers(300, size=N) // 7 * 7, "D"),
    },
    index=np.arange(N)[::-1] + 7,
)
X["z"] = RNG.random(N) < expit(X.b)
Y = X.a + X.b + 2 * X.z + (X.shop == "q") + RNG.normal(0, 0.5, N)
SHORT = {"m": 10, "sweeps": 200, "chains": 2, "seed": 1}


@pytest.fixture(scope="module")
def treated():
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        return av.treatment_effect(Y, X, "z", on="treated", m=20, seed=1)


def test_a_treatment_is_adjusted_for_its_confounder(treated):
    assert Y[X.z].mean() - Y[~X.z].mean() > 2.4
    # The estimate's standard error is 0.07.
    assert treated.average.estimate[0] == pytest.approx(2, abs=0.28)
    assert np.corrcoef(treated.propensity, expit(X.b))[0, 1] > 0.8
    assert treated.rows.index.equals(X.index[X.z])
    assert treated.rows.row.tolist() == np.flatnonzero(X.z).tolist()
    assert treated.rows.estimate.mean() == pytest.approx(treated.average.estimate[0])


def test_the_fit_is_an_ordinary_one_that_still_takes_a_propensity(treated, tmp_path):
    treated.fit.save(tmp_path / "fit")
    means = treated.fit.predict(X)
    assert np.std(Y - means) < 0.55
    np.testing.assert_array_equal(av.load(tmp_path / "fit").predict(X), means)
    np.testing.assert_array_equal(treated.fit.predict(X.assign(propensity=0.5).to_numpy()), means)


def test_a_treatments_result_states_its_assumptions_and_pickles(treated):
    for text in (repr(treated), treated._repr_html_(), repr(pickle.loads(pickle.dumps(treated)))):
        assert "treated rows" in " ".join(text.split())
        assert "causal effect only if" in text
        assert "about the population that these rows came from" in " ".join(text.split())


@pytest.mark.parametrize(
    "arguments",
    [
        {"y": "y ~ log(a) + b + I(a * z)", "data": X.assign(y=Y), "treatment": "z", "by": "shop"},
        {"y": "y ~ b", "data": X.assign(y=Y, w=X.a / 2), "treatment": "z", "weights": "w"},
        {"y": Y.to_numpy(), "x": X[["a", "b"]].to_numpy(), "treatment": X.z.to_numpy()},
        {"y": Y, "x": X.z.map({True: "yes", False: "no"}).to_frame(), "treatment": 0},
        {"y": "y ~ 1", "data": X.assign(y=Y), "treatment": "z"},
        {"y": Y > 3, "x": X, "treatment": "z", "on": "controls"},
        {"y": av.survival(Y.clip(upper=6) + 9, Y < 6), "x": X, "treatment": "z", "of": 0.25},
    ],
    ids=["formula", "weights", "arrays", "alone", "unadjusted", "classes", "censored"],
)
def test_a_treatment_takes_each_kind_of_data(arguments):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(are rough|censoring hides)")
        found = av.treatment_effect(**arguments, m=10, sweeps=200, seed=1)
    assert (found.average.lower > 0).all()


def test_poor_overlap_counts_the_rows():
    x = X.assign(z=X.b > 0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        av.treatment_effect(Y, x, "z", m=10, sweeps=200, seed=1)
    assert re.match(r"Overlap is poor: 2\d\d of 300 rows", str(caught[-1].message))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": X.assign(z=1)}, "two values, but has 1. Both"),
        ({"treatment": "shop"}, "two values.*use `effect`"),
        ({"x": X.assign(z=X.z.where(X.b < 2))}, "is missing in"),
        ({"treatment": "w"}, "`treatment` names 'w'"),
        ({"treatment": [0, 1]}, "one value for each row"),
        ({"treatment": X.z.sort_index()}, "in its order"),
        ({"y": Y.sort_index()}, "indexes"),
        ({"y": "z ~ ."}, "formula's response"),
        ({"on": "some"}, "`on`"),
        ({"by": "town"}, "`by` names"),
        ({"treated": "drug"}, "`treated` must be one of"),
        ({"cluster": "town"}, "`cluster` names 'town'"),
        ({"cluster": "z"}, "the treatment itself"),
        ({"weights": 1.0 * X.z}, "all 0 in one arm"),
    ],
)
def test_a_bad_treatment_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        av.treatment_effect(**{"y": Y, "x": X, "treatment": "z"} | arguments)


def figures(found):
    return found.average.loc[0, ["estimate", "lower", "upper"]].to_numpy(float)


def assert_like_welch(found, treated, controls):
    """The ends may differ by a third of the half-width: 200 draws place each to within a tenth."""
    low, high = stats.ttest_ind(treated, controls, equal_var=False).confidence_interval()
    np.testing.assert_allclose(figures(found), [(low + high) / 2, low, high], atol=(high - low) / 5)


def test_a_trial_with_few_responders_agrees_with_the_difference_in_means():
    rng = np.random.default_rng(2)
    x = pd.DataFrame({"a": rng.random(600), "z": np.arange(600) % 2})
    y = 10 * x.z * (rng.random(600) < 0.08) + rng.standard_normal(600)
    assert_like_welch(av.treatment_effect(y, x, "z", **SHORT), y[x.z == 1], y[x.z == 0])


@pytest.mark.parametrize("has_classes", [False, True])
def test_weights_count_in_the_average(has_classes):
    rng = np.random.default_rng(3)
    x = pd.DataFrame({"kind": np.arange(800) // 400, "z": np.arange(800) % 2})
    y = 4 * x.z * x.kind + rng.standard_normal(800) / 2
    y, weights = y > 1 if has_classes else y, np.where(x.kind, 0.2, 1.8)
    found = av.treatment_effect(y, x, "z", weights=weights, **SHORT)
    expected = np.diff([np.average(y[x.z == z], weights=weights[x.z == z]) for z in (0, 1)])
    assert figures(found)[0] == pytest.approx(expected[0], rel=0.1)


@pytest.mark.parametrize(
    "arms", [("untreated", "treated"), ("placebo", "active"), ("control", "A"), ("No", "Drug")]
)
def test_a_plain_treatment_is_known_by_its_name(arms):
    x = X[["b"]].assign(z=np.where(X.z, arms[1], arms[0]))
    found = av.treatment_effect(Y, x, "z", on="treated", **SHORT)
    assert found.average.comparison[0] == f"{arms[1]} vs {arms[0]}"
    assert found.rows.index.equals(X.index[X.z])
    assert figures(found)[1] > 1


def test_any_other_treatment_is_asked_for():
    x = X[["b"]].assign(z=np.where(X.z, "new", "old"))
    with pytest.warns(UserWarning, match="not plain.*treated='old'"):
        assert figures(av.treatment_effect(Y, x, "z", **SHORT))[2] < -1
    assert figures(av.treatment_effect(Y, x, "z", treated="new", **SHORT))[1] > 1


@pytest.mark.parametrize(
    "arguments",
    [{"y": "y ~ school"}, {"y": "y ~ (1 | school)"}, {"y": "y ~ a", "cluster": "school"}],
    ids=str,
)
def test_schools_that_were_treated_whole_are_the_units(arguments):
    rng, school = np.random.default_rng(4), np.arange(20).repeat(20)
    data = pd.DataFrame({"a": rng.random(400), "school": school, "z": (school // 2 + school) % 2})
    data["y"] = 1.5 * data.z + rng.standard_normal(20)[school] + rng.standard_normal(400)
    found = av.treatment_effect(**arguments, data=data, treatment="z", **SHORT)
    means = data.groupby("school").mean()
    assert_like_welch(found, means.y[means.z == 1], means.y[means.z == 0])
    assert "20 clusters of school, to which the treatment was assigned" in found.description


def test_a_rate_ratio_is_that_of_the_arms_rates():
    rng = np.random.default_rng(5)
    data = pd.DataFrame({"a": rng.random(600), "z": np.arange(600) % 2})
    data["years"] = rng.uniform(1, 2, 600) * (1 + data.z)
    data["y"] = rng.poisson(2 * data.years * 0.6**data.z)
    found = av.treatment_effect(
        "y ~ a + exposure(years)", data=data, treatment="z", contrast="ratio", **SHORT
    )
    sums = data.groupby("z").sum()
    rates, error = sums.y / sums.years, np.sqrt(np.sum(1 / sums.y))
    expected = np.log(rates[1] / rates[0]) + np.array([0, -1.96, 1.96]) * error
    np.testing.assert_allclose(np.log(figures(found)), expected, atol=error)


@pytest.mark.parametrize("of", ["survival", "restricted_mean"])
def test_a_censored_trial_agrees_with_kaplan_and_meier_though_the_family_is_wrong(of):
    rng, z = np.random.default_rng(6), np.arange(800) % 2
    times = np.where(rng.random(800) < 0.4 * z, 30, 1) * rng.exponential(1, 800)
    ends = rng.uniform(0, 5, 800)
    y, x = av.survival(np.minimum(times, ends), times <= ends), {"a": rng.random(800), "z": z}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = av.treatment_effect(y, x, "z", of=of, at=2, family="normal", **SHORT)
    seen = [(np.minimum(times, ends)[z == arm], (times > ends)[z == arm]) for arm in (0, 1)]
    curves = [stats.ecdf(stats.CensoredData.right_censored(*arm)).sf for arm in seen]
    grid, scale = ([2], 1) if of == "survival" else (np.linspace(0.001, 1.999, 1000), 2)
    expected = scale * np.mean(curves[1].evaluate(grid) - curves[0].evaluate(grid))
    assert figures(found)[0] == pytest.approx(expected, abs=found.draws.std() / 2)


def test_a_mean_that_censoring_hides_is_said_to_be_the_models():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = av.treatment_effect(av.survival(Y.clip(upper=5) + 9, Y < 5), X, "z", **SHORT)
    assert "not doubly robust, because censoring hides the mean" in found.description


def test_a_seed_repeats_and_a_checkpoint_resumes_without_one(tmp_path):
    unseeded = {"m": 10, "sweeps": 60, "chains": 2}
    for options in ({"random_state": 1}, {"checkpoint": tmp_path / "run"}):
        first, second = (av.treatment_effect(Y, X, "z", **unseeded, **options) for _ in range(2))
        np.testing.assert_array_equal(first.draws, second.draws)
        np.testing.assert_array_equal(first.propensity, second.propensity)


@pytest.mark.slow
def test_the_propensity_term_takes_bias_from_a_confounded_effect(monkeypatch):
    """Without it the bias is 0.13. The mean change over 30 sets has a standard error of 0.013."""

    def estimate(seed):
        rng = np.random.default_rng(seed)
        x = pd.DataFrame(rng.standard_normal((300, 4)), columns=[*"abcd"])
        untreated = 1.5 * x.a + x.b.abs() + x.c * (x.d > 0)
        x["z"] = rng.random(300) < 0.05 + 0.9 * expit(untreated - 0.8)
        y = untreated + x.z + 1.5 * rng.standard_normal(300)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return figures(av.treatment_effect(y, x, "z", sweeps=200, chains=2, seed=1))[0]

    with_term = np.array([estimate(seed) for seed in range(30)])
    monkeypatch.setattr("addivortes._training.propensity_terms", lambda *_: ())
    changes = with_term - [estimate(seed) for seed in range(30)]
    assert -0.2 < changes.mean() < -0.02
