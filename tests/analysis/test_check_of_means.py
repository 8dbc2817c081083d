"""A fit warns where its means miss those of its own training rows."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

import addivortes as av

ONE_SHAPE = av.Family(tails="student")
PLAIN = {"family": "normal", "m_var": 0}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def fitted(y, x, **options):
    """Return the fit, and its warning about the means or an empty text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = av.AutoAddiVortes(y, x, seed=1, cores=1, **options)
    return fit, "".join(str(w.message) for w in caught if "mean is biased" in str(w.message))


def test_the_arms_of_an_ab_test_are_named_and_the_remedy_works(rng):
    x = pd.DataFrame({"age": rng.normal(size=4000), "t": rng.integers(2, size=4000)})
    y = rng.gamma(8, 12.5, 4000) * np.where(x.t, np.where(rng.random(4000) < 0.03, 10, 0.85), 1)
    fit, warning = fitted(y, x, family=ONE_SHAPE)
    pattern = r"'t' is (\d)[:,] it averages ([\d.]+), and `y` ([\d.]+)\. .*family='normal'.*m_var=0"
    arm, predicted, observed = map(float, re.search(pattern, warning).groups())
    rows = x.t == arm
    assert observed == pytest.approx(y[rows].mean(), rel=1e-3)
    # The check takes 32 draws, and the arm's mean has a posterior spread of under 3%.
    assert predicted == pytest.approx(fit.predict(x[rows]).mean(), rel=0.02)
    mended, warning = fitted(y, x, **PLAIN)
    table = mended.evaluate(x, y, by="t")
    assert not warning
    # An arm's own mean has a standard error of up to 3.5%.
    assert list(table.predicted) == pytest.approx(list(table.observed), rel=0.05)


def test_a_segment_with_a_few_large_losses_is_named(rng):
    x = pd.DataFrame({"u": rng.random(4000), "segment": rng.choice(list("abc"), 4000)})
    is_large = (x.segment == "b") & (rng.random(4000) < 0.08)
    y = rng.gamma(4, 25, 4000) * np.where(is_large, 10, 1)
    assert "'segment' is 'b'" in fitted(y, x, family=ONE_SHAPE)[1]


@pytest.mark.parametrize("kind", ["range", "missing", "offset"])
def test_a_part_of_a_numeric_column_is_named(rng, kind):
    x = pd.DataFrame(rng.random((3000, 3)), columns=list("abc"))
    y = 50 + 10 * x.a + 5 * rng.normal(size=3000) - 60 * (x.b > 0.75) * (rng.random(3000) < 0.08)
    options = {"family": ONE_SHAPE}
    if kind == "missing":
        x["b"] = x.b.where(x.b <= 0.75)
    if kind == "offset":
        options["offset"] = 1000 + 100 * x.c
        y += options["offset"]
    found = re.search(
        r"'b' is (missing|0\.[6-8]\d+ to [\d.]+).*`y` ([\d.]+)\. ", fitted(y, x, **options)[1]
    )
    assert (found[1] == "missing") == (kind == "missing")
    assert (float(found[2]) > 1000) == (kind == "offset")


def losses(rng):
    x, exposure = rng.random((3000, 2)), rng.uniform(0.02, 1, 3000)
    return x, rng.gamma(2 * rng.poisson(0.3 * exposure * np.exp(x[:, 0] - 1)), 500), exposure


def test_losses_over_exposures_keep_their_total_or_are_pointed_to_exposure(rng):
    x, loss, exposure = losses(rng)
    fit, warning = fitted(loss / exposure, x, weights=exposure, family=ONE_SHAPE)
    # The warning needs one standard error of the total, which is 7%.
    assert "`exposure`" in warning or abs(fit.predict(x) @ exposure / loss.sum() - 1) < 0.1


@pytest.mark.slow
def test_an_exposure_keeps_the_total_of_those_losses(rng):
    x, loss, exposure = losses(rng)
    fit, warning = fitted(loss, x, exposure=exposure)
    assert not warning
    assert fit.predict(x, exposure=exposure).sum() == pytest.approx(loss.sum(), rel=0.07)


@pytest.mark.parametrize("family", [ONE_SHAPE, pytest.param("gamma", marks=pytest.mark.slow)])
def test_one_huge_claim_is_reported_and_no_column_is_blamed(rng, family):
    x, y = rng.random((2000, 2)), np.append(3e6, rng.gamma(2, 500, 1999))
    warning = fitted(y, x, family=family)[1]
    assert f"and `y` {y.mean():.4g}." in warning
    assert "where" not in warning


@pytest.mark.slow
def test_suitable_fits_seldom_warn(rng):
    noises = [
        lambda m: m + rng.standard_t(3, len(m)),
        lambda m: rng.lognormal(m, 1.2),
        lambda m: rng.poisson(0.1 * np.exp(m)),
        lambda m: (rng.random(len(m)) < 0.15) * rng.exponential(np.exp(m)),
    ]
    alarms = 0
    for noise in noises:
        for rows in (100, 300, 500, 1000, 2000):
            x = pd.DataFrame({"u": rng.random(rows), "g": rng.choice(list("pqrs"), rows)})
            y = noise((x.u + 0.4 * (x.g == "q")).to_numpy())
            alarms += bool(fitted(y, x, family=av.Family())[1])
    assert alarms <= 1
