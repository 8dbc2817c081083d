"""`predict` and `draws`: their values, their independence of other rows, and their memory."""

import threading
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import special

import addivortes as av
from addivortes._core.prediction import mixtures
from addivortes._runtime import blocks, memory, parallel

REQUESTS = [
    ("fit", {}),
    ("fit", {"type": "sd"}),
    ("fit", {"type": "quantile"}),
    ("fit", {"type": "quantile", "interval": "prediction"}),
    ("soft_on_a_sphere", {}),
    ("soft_on_a_sphere", {"type": "quantile", "interval": "prediction"}),
    *[
        (name, {"type": kind})
        for name in ("binary", "multinomial")
        for kind in ("response", "quantile", "class", "link")
    ],
]


@pytest.fixture(scope="module")
def soft_on_a_sphere(train, tiny):
    return av.HAddiVortes(train.y, train.x, metric=list("SSEEEEEEEE"), soft=0.5, m_var=5, **tiny)


@pytest.fixture(params=REQUESTS, ids=lambda case: "-".join([case[0], *case[1].values()]))
def predict(request):
    name, arguments = request.param
    model = request.getfixturevalue(name)
    return lambda x, **more: model.predict(x, **arguments, **more)


def test_means_and_credible_quantiles_summarise_the_draws(fit, new):
    f, s = fit.draws(new.x)
    assert f.shape == s.shape == (120, 300)
    np.testing.assert_allclose(fit.predict(new.x), f.mean(axis=0), rtol=1e-5)
    np.testing.assert_allclose(fit.predict(new.x, "sd"), s.mean(axis=0), rtol=1e-5)
    levels = (0.9, 0, 0.33, 1)
    np.testing.assert_allclose(fit.predict(new.x, "quantile", levels), np.quantile(f, levels, 0).T)
    assert fit.predict(new.x, "quantile", 0.5).shape == (300, 1)


@pytest.mark.parametrize("weights", [None, np.geomspace(0.01, 100, 300)])
def test_prediction_quantiles_are_those_of_the_mixture(fit, new, weights):
    f, s = fit.draws(new.x)
    s = s if weights is None else s / np.sqrt(weights)
    levels = (0.001, 0.05, 0.5, 0.95)
    points = fit.predict(new.x, "quantile", levels, "prediction", weights=weights)
    for level, column in zip(levels, points.T, strict=True):
        np.testing.assert_allclose(special.ndtr((column - f) / s).mean(axis=0), level, rtol=1e-6)


def test_a_row_does_not_depend_on_the_other_rows(predict, new):
    together = predict(new.x)
    order = np.random.default_rng(1).permutation(300)
    np.testing.assert_array_equal(predict(new.x[order]), together[order])
    for row in (0, 65, 299):
        np.testing.assert_array_equal(predict(new.x[row : row + 1]), together[row : row + 1])


def test_blocks_threads_and_the_bar_change_nothing(predict, new, monkeypatch, capsys):
    whole = predict(new.x, cores=1)
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 2**14)
    monkeypatch.setattr(blocks, "THREAD_VALUES", 1)
    monkeypatch.setattr(blocks, "CALL_TERMS", 1)
    monkeypatch.setattr(parallel, "available_cores", lambda cores=None: 3)
    np.testing.assert_array_equal(predict(new.x), whole)
    assert capsys.readouterr().err == ""
    np.testing.assert_array_equal(predict(new.x, progress=True), whole)
    assert "300/300" in capsys.readouterr().err


@pytest.mark.parametrize("levels", [99, 20_000])
def test_many_quantiles_are_solved_in_calls_short_enough_for_ctrl_c(fit, new, monkeypatch, levels):
    def count(mean, sd, some):
        terms.append(mean.size * some.shape[1])
        return np.zeros(some.shape)

    terms = []
    monkeypatch.setattr(mixtures, "normal_quantiles", count)
    fit.predict(new.x, "quantile", np.linspace(0.01, 0.99, levels), "prediction", cores=1)
    assert sum(terms) == 300 * 120 * levels
    assert max(terms) <= blocks.CALL_TERMS < sum(terms)


def test_an_interrupted_prediction_stops_its_other_threads_within_their_blocks(
    fit, new, monkeypatch
):
    def solve(mean, sd, some):
        calls.append(some)
        if len(calls) <= 2 and both_running.wait() == 0:
            raise KeyboardInterrupt
        assert parallel._allowance.get().stops[0].wait(60)
        return np.zeros(some.shape)

    calls, both_running = [], threading.Barrier(2, timeout=60)
    monkeypatch.setattr(mixtures, "normal_quantiles", solve)
    monkeypatch.setattr(blocks, "THREAD_VALUES", 1)
    monkeypatch.setattr(blocks, "CALL_TERMS", 1)
    monkeypatch.setattr(parallel, "_machine_cores", lambda: 2)
    with pytest.raises(KeyboardInterrupt):
        fit.predict(new.x, "quantile", interval="prediction", cores=2)
    assert len(calls) == 2


def test_zero_rows_keep_the_shape_and_type(predict, new):
    none, some = predict(new.x[:0]), predict(new.x[:2])
    assert (none.shape, none.dtype) == ((0, *some.shape[1:]), some.dtype)


def test_draws_do_not_depend_on_blocks(fit, new, monkeypatch):
    whole = fit.draws(new.x)
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 1)
    np.testing.assert_array_equal(fit.draws(new.x), whole)
    assert fit.draws(new.x[:0]).sd.shape == (120, 0)


def test_intervals_hold_one_block_of_draws_at_a_time(fit, monkeypatch):
    x = av.simulate_friedman(20_000, case=2, seed=3).x
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 2**15)
    tracemalloc.start()
    fit.predict(x, "quantile", interval="prediction")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * 120 * len(x) / 2, "half of what the float32 draws of f alone would take"


def test_what_cannot_fit_in_memory_is_refused(fit, new, monkeypatch):
    monkeypatch.setattr(memory, "free_bytes", lambda *_: 10**8)
    with pytest.raises(MemoryError, match=r"120 draws at each of 100,000 rows .* 384 MB.*predict"):
        fit.draws(np.broadcast_to(new.x[0], (100_000, 10)))
    with pytest.raises(MemoryError, match=r"Encoding `newdata` .* fewer rows"):
        fit.predict(np.broadcast_to(new.x[0], (10**7, 10)))


INTERVAL = {"type": "quantile", "interval": "prediction"}


@pytest.mark.parametrize(
    ("name", "arguments", "error", "message"),
    [
        ("fit", {"type": "mean"}, ValueError, "`type` must be one of"),
        ("fit", {"interval": "confidence"}, ValueError, "`interval` must be one of"),
        ("fit", {"type": "class"}, ValueError, "is for classifiers"),
        ("fit", {"quantiles": (5, 95)}, ValueError, "`quantiles` .* from 0 to 1"),
        ("fit", {"quantiles": ()}, ValueError, "`quantiles`"),
        ("fit", {"quantiles": np.nan}, ValueError, "`quantiles`"),
        ("fit", {"quantiles": "0.5"}, TypeError, "`quantiles`"),
        ("fit", {**INTERVAL, "quantiles": (0.5, 1)}, ValueError, "strictly between"),
        ("fit", {**INTERVAL, "weights": [1, 0]}, ValueError, "positive `weights`"),
        ("fit", {**INTERVAL, "weights": [1, 2, 3]}, ValueError, "`weights`"),
        ("fit", {"weights": [1, 2]}, ValueError, "only change prediction intervals"),
        ("fit", {"cores": 0}, ValueError, "`cores`"),
        ("binary", {"type": "sd"}, ValueError, "no noise level"),
        ("binary", INTERVAL, ValueError, "no prediction interval"),
    ],
)
def test_bad_requests_are_refused(request, new, name, arguments, error, message):
    with pytest.raises(error, match=message):
        request.getfixturevalue(name).predict(new.x[:2], **arguments)


def test_bad_rows_are_refused(fit, new):
    with pytest.raises(ValueError, match="`newdata` has 3 column"):
        fit.predict(new.x[:, :3])
    with pytest.raises(ValueError, match="x0"):
        fit.predict(np.full((1, 10), np.nan))


@pytest.mark.parametrize("options", [{}, {"omega": 5, "cell_rate": 20, "mean_members": 13}])
def test_a_few_rows_get_the_very_draws_of_a_block(options):
    x, y, _, _ = av.simulate_friedman(300, case=2, p=6, seed=1)
    columns = {f"x{j}": x[:, j] for j in range(6)}
    x = pd.DataFrame(columns | {"few": np.arange(300) % 3, "many": np.arange(300) % 15})
    x = x.astype({"few": "category", "many": "category"})
    fit = av.AddiVortesRegressor(sweeps=40, n_chains=1, random_state=1, **options).fit(x, y).fit_
    block = np.array(fit.draws(x[:60]))
    for rows in (slice(0, 1), *(slice(start, start + 3) for start in range(0, 60, 3))):
        np.testing.assert_array_equal(fit.draws(x[rows]), block[..., rows])
