from contextlib import nullcontext

import joblib
import numpy as np
import pandas as pd
import pytest

import addivortes as av
from addivortes._interfaces import tuning
from addivortes._runtime import parallel

TINY = {"m": 5, "totalMCMCIter": 20, "mcmcBurnIn": 5, "seed": 1}


@pytest.fixture(scope="module")
def data():
    x, y, _, _ = av.simulate_friedman(120, case=1, p=5, seed=0)
    return y, x


@pytest.mark.parametrize("metric", ["crps", "log_score", "rmse"])
def test_each_metric_rejects_a_prior_that_flattens_the_mean(data, small, metric):
    table, best, fit = av.cv_AddiVortes(*data, {"k": [200, 2]}, 3, metric, **small)
    assert best == {"k": 2}
    assert list(table.columns[:3]) == ["k", metric, "se"]
    assert list(table["k"]) == [2, 200]
    again = av.HAddiVortes(*data, **best, **small)
    np.testing.assert_array_equal(fit.predict(data[1]), again.predict(data[1]))


def test_the_default_is_the_papers_grid_by_e_statistic(data):
    table, best, fit = av.cv_AddiVortes(*data, folds=2, refit=False, **TINY)
    tried = set(table[["nu", "q", "k", "LambdaRate"]].itertuples(index=False, name=None))
    priors = [(3, 0.9), (3, 0.99), (10, 0.75)]
    assert tried == {(*p, k, rate) for p in priors for k in (0.5, 1, 5) for rate in (5, 25)}
    assert table["e_stat"].is_monotonic_increasing
    assert best == table.loc[0, list(best)].to_dict()
    assert fit is None


def test_a_fixed_argument_leaves_the_papers_grid(data):
    table = av.cv_AddiVortes(*data, folds=2, k="auto", LambdaRate=5, **TINY).table
    assert len(table) == 3
    assert "k" not in table


def test_scores_come_from_held_out_rows(small):
    rng = np.random.default_rng(0)
    x, y = rng.random((60, 3)), rng.standard_normal(60)
    table, _, fit = av.cv_AddiVortes(y, x, {"k": 0.5}, m_var=0, nu=50, q=0.9999, **small)
    # Nothing can be predicted here, however closely the training rows are followed.
    assert fit.inSampleRmse < 0.8 * y.std()
    assert table.loc[0, "rmse"] > y.std()


def test_given_folds_and_weights_reach_each_fit(data, monkeypatch):
    y, x = data
    seen = []

    def evaluate(fit, x, row_data):
        seen.append((fit.training.rows, list(row_data.y), list(row_data.weights)))
        return {"e_stat": float(len(row_data.y))}

    monkeypatch.setattr(tuning, "evaluate", evaluate)
    folds, weights = np.repeat(["a", "b"], [40, 80]), np.arange(120.0)
    table = av.cv_AddiVortes(y, x, {"k": 3}, folds, weights=weights, n_jobs=1, **TINY).table
    assert seen == [
        (80, list(y[1:40]), list(weights[1:40])),
        (39, list(y[40:]), list(weights[40:])),
    ]
    assert table.loc[0].to_dict() == pytest.approx({"k": 3, "e_stat": 59.5, "se": 20.5})


def test_grids_may_be_lists_or_frames(data):
    grids = [{"k": 1, "m_var": [0, 4]}, {"k": [3], "m_var": 0}]
    frame = pd.DataFrame({"k": [1, 1, 3], "m_var": [0, 4, 0]})
    first, second = (av.cv_AddiVortes(*data, grid, 2, **TINY).table for grid in (grids, frame))
    pd.testing.assert_frame_equal(first, second)


@pytest.mark.fixed_seeds
def test_the_result_is_the_same_on_any_cores_and_on_dask(data):
    def search(**options):
        return av.cv_AddiVortes(*data, {"k": [1, 3]}, 3, chains=2, **TINY, **options).table

    alone = search(n_jobs=1)
    pd.testing.assert_frame_equal(search(n_jobs=2), alone, check_exact=True)
    distributed = pytest.importorskip("distributed")
    cluster = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1"}
    with (
        distributed.LocalCluster(**cluster, dashboard_address="127.0.0.1:0") as workers,
        distributed.Client(workers) as client,
        distributed.get_task_stream(client) as stream,
        joblib.parallel_config(backend="dask"),
    ):
        pd.testing.assert_frame_equal(search(refit=False), alone, check_exact=True)
    assert stream.data


def test_folds_share_the_cores(data, monkeypatch):
    shares = []

    def evaluate(fit, x, row_data):
        shares.append(parallel.available_cores(fit.options.cores))
        return {"e_stat": 0.0}

    monkeypatch.setattr(tuning, "evaluate", evaluate)
    av.cv_AddiVortes(*data, {"k": 3}, 4, n_jobs=2, **TINY)
    assert shares == [1] * 4


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "x",
    [
        {"level": ["a", "b"] * 14 + ["a", "rare"], "z": np.linspace(0, 1, 30)},
        {"spike": [0] * 29 + [1]},
        {"gap": [np.nan, *range(29)]},
    ],
    ids=["rare level", "only column constant", "one missing value"],
)
@pytest.mark.parametrize("y", [np.arange(30.0), [0] * 29 + [5], [0, 1] * 14 + [0, 2]])
def test_what_one_row_alone_holds_breaks_no_fold(x, y):
    options = {"missing": "indicate", "refit": False}
    copied = "spike" in x and len(set(y)) < len(y)
    with pytest.warns(match="repeat another row") if copied else nullcontext():
        table = av.cv_AddiVortes(y, pd.DataFrame(x), {"k": 3}, 3, **options, **TINY).table
    assert np.isfinite(table.to_numpy()).all()


def test_classes_are_tuned_even_with_a_class_of_one_row(data, small):
    y, x = data
    labels = np.where(y > 14, "high", "low")
    labels[0] = "odd"
    table, best, fit = av.cv_AddiVortes(labels, x, {"k": [100, 1]}, 3, "brier", **small)
    assert best == {"k": 1}
    assert fit.classLevels == ["high", "low", "odd"]
    assert np.isfinite(table["log_score"]).all()
    assert len(av.cv_AddiVortes(y > 14, x, None, 2, "accuracy", **TINY).table) == 6
    with pytest.raises(ValueError, match=r"'log_score'.*holds classes"):
        av.cv_AddiVortes(labels, x)


def test_tiny_folds_are_flagged_for_the_e_statistic(data):
    with pytest.warns(UserWarning, match="fewer than 10 rows"):
        av.cv_AddiVortes(*data, {"k": 3}, 13, **TINY)


def test_an_unseeded_search_can_be_repeated_from_its_fit(data):
    first = av.cv_AddiVortes(*data, {"k": 3}, 2, **TINY | {"seed": None})
    again = av.cv_AddiVortes(*data, {"k": 3}, 2, **TINY | {"seed": first.fit.seed})
    pd.testing.assert_frame_equal(first.table, again.table)


def test_the_progress_bar_counts_the_fits(data, capsys):
    av.cv_AddiVortes(*data, {"k": [1, 3]}, 3, showProgress=True, refit=False, **TINY)
    assert "6/6" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"grid": {"lambda": [5]}}, "cannot search 'lambda'.*LambdaRate"),
        ({"grid": {"seed": [1, 2]}}, "cannot search 'seed'"),
        ({"grid": {"k": []}}, "no values for 'k'"),
        ({"grid": []}, "no settings"),
        ({"grid": [1, 3]}, "must be a mapping"),
        ({"grid": {"LambdaRate": [5, -1]}}, "`LambdaRate`"),
        ({"grid": {"k": [1]}, "k": 2}, "both fixed and in `grid`"),
        ({"iterations": 5}, "`iterations` is not an argument"),
        ({"folds": 1}, "`folds`"),
        ({"folds": 121}, "`folds`"),
        ({"folds": [1, 2]}, "`folds` has 2 labels"),
        ({"folds": [1] * 120}, "fewer than 2 rows"),
        ({"metric": "S"}, "`distance`"),
        ({"n_jobs": 0}, "`n_jobs`"),
    ],
)
def test_bad_arguments_are_refused_before_any_fit(data, monkeypatch, arguments, message):
    monkeypatch.delattr(tuning, "train_fold")
    with pytest.raises((TypeError, ValueError), match=message):
        av.cv_AddiVortes(*data, **arguments)
