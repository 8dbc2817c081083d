"""Many more columns than rows: the few that matter are found, and the rest cost little."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from sklearn.linear_model import LassoCV

import addivortes as av
from addivortes import _plan
from addivortes._analysis import inclusion
from addivortes._data import learning

ROWS, COLUMNS = 120, 300
SHORT = {"sweeps": 240, "burn_in": 120, "thinning": 4, "n_chains": 2, "n_jobs": 1}
SHORT |= {"mean_members": 40, "variance_members": 8, "fine": False, "random_state": 1}

pytestmark = pytest.mark.filterwarnings("ignore:.*floor of 0")


def table(truth, noise=0.5, rows=ROWS, columns=COLUMNS):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(rows + 600, columns))
    y = truth(x) + noise * rng.normal(size=len(x))
    return x[:rows], y[:rows], x[rows:], y[rows:]


def rmse(model, x, y):
    return np.sqrt(np.mean((model.predict(x) - y) ** 2))


def cover(model, x, y):
    lower, upper = model.predict_quantiles(x, [0.05, 0.95]).T
    return np.mean((lower < y) & (y < upper))


@pytest.fixture(scope="module")
def few():
    x, y, *new = table(lambda x: 3 * x[:, 17] + x[:, 203])
    return av.AddiVortesRegressor(**SHORT).fit(x, y), x, y, new


def test_a_few_slopes_are_found_as_well_as_by_the_lasso(few):
    model, x, y, new = few
    assert rmse(model, *new) < 1.2 * rmse(LassoCV(cv=3).fit(x, y), *new)
    # The noise is learned from 120 rows, which moves the cover by about 0.025.
    assert cover(model, *new) > 0.8
    assert model.fit_.summary().settled
    assert "Sparse" in model.fit_.summary().description


def test_importances_name_those_columns_in_proportion(few):
    shares = few[0].feature_importances_
    assert shares.sum() == pytest.approx(1)
    # The truth is 0.9 and 0.1. A hundred rows give each variance to 14%.
    assert shares[17] == pytest.approx(0.9, abs=0.06)
    assert shares[203] == pytest.approx(0.1, abs=0.06)


def test_importances_need_no_more_predictions_for_more_columns(few, monkeypatch):
    record, calls = replace(few[0].fit_._record), []
    paired = type(record.encoding).paired
    monkeypatch.setattr(type(record.encoding), "paired", lambda *a: calls.append(1) or paired(*a))
    inclusion.inclusion(record)
    assert 0 < len(calls) < COLUMNS / 5


def test_columns_that_are_shuffled_together_get_about_their_own_shares(monkeypatch):
    x, y, *_ = table(lambda x: x @ np.linspace(0, 1, 60) + 3 * x[:, 0] ** 2, rows=400, columns=60)
    record = av.AddiVortesRegressor(**SHORT).fit(x, y).fit_._record
    monkeypatch.setattr(inclusion, "_MOST_ALONE", 60)
    alone = inclusion.inclusion(replace(record))["mean"]
    monkeypatch.setattr(inclusion, "_MOST_ALONE", 10)
    together = inclusion.inclusion(replace(record))["mean"]
    assert alone.idxmax() == together.idxmax() == "x0"
    # Two shuffles of a hundred rows measure each share to about a tenth of itself.
    assert np.abs(alone - together).sum() < 0.15


def test_many_small_slopes_are_fitted_better_than_by_the_lasso():
    rng = np.random.default_rng(1)
    factors = rng.normal(size=(720, 10))
    x = factors @ rng.normal(size=(10, COLUMNS)) + 3 * rng.normal(size=(720, COLUMNS))
    y, new = factors.sum(axis=1) + rng.normal(size=720), slice(ROWS, None)
    model = av.AddiVortesRegressor(**SHORT).fit(x[:ROWS], y[:ROWS])
    lasso = LassoCV(cv=3, eps=0.01).fit(x[:ROWS], y[:ROWS])
    assert rmse(model, x[new], y[new]) < rmse(lasso, x[new], y[new])
    assert cover(model, x[new], y[new]) > 0.8


def test_slopes_that_no_row_can_show_keep_their_prior():
    """The chain moves along the rows' axes alone, but a draw must vary in every direction."""
    x, y, *_ = table(lambda x: x.sum(axis=1) / 10, rows=30, columns=90)
    record = av.AddiVortesRegressor(**SHORT).fit(x, y).fit_._record
    chain, place = record.posterior.chains[0], 1
    term, state = record.posterior.prior.mean[place], chain.state.terms[place]
    at_rows = term.standardised(record.training.probe, slice(None))
    unseen = np.linalg.svd(at_rows)[0][:, 30:].T @ state["slopes"]
    # The mean of 60 squares has a relative error of 0.18.
    assert np.mean(unseen**2) == pytest.approx(state["variance"][0], rel=0.65)


def test_guided_trades_find_a_curve_with_no_slope(monkeypatch):
    x, y, *new = table(lambda x: 3 * np.cos(1.5 * x[:, 1234]), columns=2000)
    options = SHORT | {"linear": False, "n_chains": 4}
    assert rmse(av.AddiVortesRegressor(**options).fit(x, y), *new) < 0.5 * y.std()
    usual = _plan.steps_for
    monkeypatch.setattr(_plan, "steps_for", lambda *a: replace(usual(*a), trade_chance=0.0))
    assert rmse(av.AddiVortesRegressor(**options).fit(x, y), *new) > 0.6 * y.std()


@pytest.mark.parametrize("family", ["classes", "poisson"])
def test_other_families_find_the_column(family):
    x, y, *_ = table(lambda x: x[:, 17], noise=0.3)
    if family == "classes":
        options = {name: value for name, value in SHORT.items() if name != "variance_members"}
        model = av.AddiVortesClassifier(**options).fit(x, y > 0)
    else:
        counts = np.random.default_rng(1).poisson(np.exp(1 + x[:, 17]))
        model = av.AddiVortesRegressor(**SHORT, family=family).fit(x, counts)
    assert model.feature_importances_[17] > 0.7


def test_more_columns_do_not_shorten_the_budget():
    def budget(columns):
        x, y, *_ = table(lambda x: x[:, 0], columns=columns)
        plans, usual = [], _plan.schedule_for
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(_plan, "schedule_for", lambda *a: plans.append(usual(*a)) or 1 / 0)
            with pytest.raises(ZeroDivisionError):
                av.AddiVortesRegressor(family="normal").fit(x, y)
        return plans[0].burn_in, plans[0].sweeps

    assert budget(3) == budget(1000)


def test_it_is_saved_extended_and_resumed(few, tmp_path, kill_at):
    model, x, y, (new_x, _) = few
    model.fit_.save(tmp_path / "fit")
    longer = av.load(tmp_path / "fit").extend(y, x, 2)
    whole = av.AddiVortesRegressor(**SHORT | {"sweeps": 248}).fit(x, y)
    np.testing.assert_array_equal(longer.draws(new_x[:5]), whole.fit_.draws(new_x[:5]))

    stopped = av.AddiVortesRegressor(**SHORT, checkpoint=tmp_path / "run")
    kill_at(40, stopped, x, y)
    np.testing.assert_array_equal(stopped.fit(x, y).predict(new_x), model.predict(new_x))


def test_a_sampler_of_ones_own_keeps_both_kinds_of_slope():
    x, y, new_x, new_y = table(lambda x: 3 * x[:, 17])
    sampler = av.Sampler(x, scale=3, seed=1)
    for _ in range(150):
        f = sampler.step(y, precision=4)
    sampler.keep()
    np.testing.assert_allclose(sampler.draws(x)[0], f, atol=1e-3)
    assert np.corrcoef(sampler.draws(new_x)[0], new_y)[0, 1] > 0.8


def test_a_sparse_matrix_that_cannot_be_held_is_refused_before_it_is_read(monkeypatch):
    monkeypatch.setenv("ADDIVORTES_FREE_GB", "16")
    monkeypatch.setattr(learning, "read_column", lambda *_: pytest.fail("A column was read."))
    x = sparse.eye(200_000, 50_000, format="csr")
    with pytest.raises(MemoryError, match=r"`X`, zeros too.*80\.0 GB.*TruncatedSVD"):
        av.AddiVortesRegressor(family="normal").fit(x, np.arange(200_000.0))
