"""What the paper finds, with the default model. The vignettes give the figures."""

import numpy as np
import pandas as pd
import pytest

import addivortes as av


@pytest.mark.slow
@pytest.mark.parametrize(("case", "fewest", "most"), [(1, 0, 0.15), (2, 0.3, 1), (3, 0.2, 1)])
def test_intervals_of_s_miss_the_constant_level_only_when_the_noise_varies(case, fewest, most):
    # With the paper's 500 training rows, case 2's share varies from under 0.3 to over 0.4.
    x, y, _, _ = av.simulate_friedman(2500, case, seed=case)
    varying, constant = (fit(y[500:], x[500:], seed=1) for fit in (av.HAddiVortes, av.AddiVortes))
    sigma = constant.predict(x[:1], "sd")[0]
    lower, upper = np.quantile(varying.draws(x[:500]).sd, [0.05, 0.95], axis=0)
    assert fewest <= np.mean((sigma < lower) | (upper < sigma)) <= most


@pytest.fixture(scope="module")
def case_two():
    x, y, _, _ = av.simulate_friedman(5000, case=2, seed=2)
    return av.HAddiVortes(y, x, seed=1)


@pytest.mark.parametrize("by", ["use", "effect"])
def test_the_first_column_leads_the_variance_of_case_two(case_two, by):
    assert case_two.inclusion(by)["variance"].idxmax() == "x0"


def test_the_first_five_columns_lead_the_mean_of_case_two(case_two):
    assert set(case_two.inclusion()["mean"].nlargest(5).index) == {"x0", "x1", "x2", "x3", "x4"}


def test_by_use_the_first_five_lead_only_as_a_group(case_two):
    # One by one, the lead of the last three is within a chain's Monte Carlo error.
    use = case_two.inclusion("use")["mean"].to_numpy()
    assert use[:5].mean() > 1.05 * use[5:].mean()
    assert use[:2].mean() > use[5:].max()


@pytest.mark.slow
def test_on_the_cars_a_varying_noise_is_better_calibrated(cars, cars_splits):
    y, x = cars["price"], cars.drop(columns="price")

    def medians(model):
        scores = []
        for seed, (_, test) in enumerate(cars_splits.items(), 1):
            fit = model(y[~test], x[~test], seed=seed)
            noise = fit.predict(x[test], "sd")
            scores.append(fit.evaluate(x[test], y[test]) | {"low": min(noise), "high": max(noise)})
        return pd.DataFrame(scores).median()

    varying, constant = medians(av.HAddiVortes), medians(av.AddiVortes)
    assert varying["e_stat"] < 0.6 * constant["e_stat"]
    assert varying["crps"] <= 0.96 * constant["crps"]
    assert varying["low"] < 2500 < 7000 < varying["high"]
