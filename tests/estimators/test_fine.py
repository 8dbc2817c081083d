"""Fine tessellations and smooth curves by level, from end to end."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest

import addivortes as av

NOISE = 0.3


def patchwork(rows, rng):
    """The mean is unrelated between the 256 squares of a grid. `idle` has no effect."""
    x = pd.DataFrame(rng.uniform(size=(rows, 3)), columns=["east", "north", "idle"])
    squares = np.random.default_rng(7).normal(size=(16, 16))
    f = squares[(16 * x.east).astype(int), (16 * x.north).astype(int)]
    return x, f + NOISE * rng.normal(size=rows)


def panel(rng):
    """Each of 40 shops has a smooth curve of its own."""
    day, shop = np.divmod(rng.permutation(2400), 40)
    phase, period = rng.uniform(0, 7, 40), rng.uniform(5, 9, 40)
    y = np.sin(day / period[shop] + phase[shop]) + 0.02 * rng.normal(size=len(day))
    return pd.DataFrame({"shop": pd.Categorical(shop), "day": day, "idle": rng.random(len(day))}), y


def cell_count(model, name="fine"):
    posterior = getattr(model, "fit_", model)._record.posterior
    terms = zip(posterior.prior.terms, posterior.chains[0].terms, strict=True)
    return sum(len(draws["cuts"]) for term, draws in terms if term.name == name)


def rmse(model, x, y):
    return np.sqrt(np.mean((model.predict(x) - y) ** 2))


def coverage(model, x, y):
    lower, upper = model.predict_interval(x, 0.9).T
    return np.mean((lower <= y) & (y <= upper))


@pytest.fixture(scope="module")
def dense():
    rng = np.random.default_rng(0)
    return *patchwork(3000, rng), *patchwork(1500, rng)


@pytest.fixture(scope="module")
def fitted(regressor, dense):
    return regressor().fit(*dense[:2])


def test_they_find_detail_that_the_other_terms_cannot_hold(regressor, fitted, dense):
    x, y, *new = dense
    assert rmse(fitted, *new) < 0.85 * rmse(regressor(fine=False).fit(x, y), *new)
    assert coverage(fitted, *new) == pytest.approx(0.9, abs=0.05)
    assert "Fine" in str(fitted.fit_.summary())


def test_a_table_without_detail_gets_none_and_the_same_draws(regressor):
    rng = np.random.default_rng(0)
    x = rng.uniform(size=(1500, 3))
    y = x[:, 0] + rng.normal(size=1500)
    on, off = (regressor(fine=fine).fit(x, y) for fine in (True, False))
    assert cell_count(on) == 0
    np.testing.assert_array_equal(on.predict(x[:50]), off.predict(x[:50]))
    assert "Fine" not in str(on.fit_.summary())


def test_copies_alone_are_not_taken_for_detail(regressor):
    rng = np.random.default_rng(0)
    x, y = rng.uniform(size=(600, 2)), rng.normal(size=600)
    with pytest.warns(UserWarning, match="repeat another row"):
        assert cell_count(regressor().fit(np.tile(x, (3, 1)), np.tile(y, 3))) == 0


@pytest.mark.filterwarnings("ignore:.*repeat another row")
@pytest.mark.parametrize("is_guarded", [True, False])
def test_copied_rows_do_not_narrow_the_intervals(regressor, dense, is_guarded, monkeypatch):
    if not is_guarded:
        monkeypatch.setattr("addivortes._sampling.ties.Ties.correlation", lambda *_: 0.0)
    (x, y, *new), rows = dense, np.tile(np.arange(1500), 3)
    model = regressor(sweeps=200, burn_in=150, n_chains=2).fit(x.iloc[rows], y[rows])
    assert cell_count(model)
    assert (coverage(model, *new) > 0.8) == is_guarded  # the standard error is 0.01


def test_they_count_in_inclusion_and_partial_dependence(regressor):
    rng = np.random.default_rng(0)
    x, heights = rng.uniform(size=(3000, 2)), rng.normal(size=200)
    y = heights[(200 * x[:, 0]).astype(int)] + NOISE * rng.normal(size=3000)
    model = regressor(mean_members=2).fit(x, y)
    for measure in ("effect", "use"):
        assert model.fit_.inclusion(by=measure)["mean"].iloc[0] > 0.5
    curve = av.partial_dependence(model, x, 0, grid=(np.arange(200) + 0.5) / 200, rows=10)
    assert np.corrcoef(curve[curve.quantity == "mean"].estimate, heights)[0, 1] > 0.9


@pytest.mark.filterwarnings("ignore:.*censoring hides")
@pytest.mark.parametrize(
    "response",
    [
        lambda y: np.floor(np.exp(1 + y / 2)),
        lambda y: np.maximum(y, 0),
        lambda y: av.censored(np.minimum(y, 1), np.where(y > 1, np.inf, y)),
    ],
    ids=["counts", "zeros", "censored"],
)
def test_other_families_find_the_detail(regressor, dense, response):
    x, y, new_x, new_y = dense
    model = regressor().fit(x, response(y))
    assert cell_count(model)
    assert np.corrcoef(model.predict(new_x), new_y)[0, 1] > 0.55


@pytest.mark.parametrize("cuts", [[0], [-0.5, 0.5]], ids=["two", "three"])
def test_classes_find_the_detail(classifier, dense, cuts):
    x, y, new_x, new_y = dense
    on, off = (
        classifier(fine=fine).fit(x, np.digitize(y, cuts)).score(new_x, np.digitize(new_y, cuts))
        for fine in (True, False)
    )
    assert on > off + 0.04  # each has a standard error of 0.012


def test_gaps_categories_and_weights(regressor, dense):
    def messy(x):
        kind = pd.Categorical((20 * x.idle).astype(int))
        return x.assign(kind=kind, idle=x.idle.mask(x.idle < 0.2), flag=x.idle > 0.5)

    x, y, new_x, new_y = dense
    model = regressor().fit(messy(x), y, sample_weight=np.linspace(0.5, 1.5, len(y)))
    assert rmse(model, messy(new_x), new_y) < 0.85


def test_cells_cross_the_date_line(regressor, dense):
    x, y, *_ = dense
    globe = pd.DataFrame({"lat": 2 * x.north - 1, "lon": (2 * x.east - 1) * np.pi})
    model = regressor(metric="S").fit(globe, y)
    lat = np.linspace(-0.9, 0.9, 50)
    west, east = (model.predict(pd.DataFrame({"lat": lat, "lon": s * np.pi})) for s in (-1, 1))
    assert cell_count(model)
    assert np.median(np.abs(west - east)) < 0.01


def test_each_level_gets_a_smooth_curve(regressor):
    x, y = panel(np.random.default_rng(0))
    on, off = (regressor(fine=fine, sweeps=300, burn_in=200, n_chains=3) for fine in (True, False))
    scores = [av.crps(m.fit(x[:2000], y[:2000]), x[2000:], y[2000:]).mean() for m in (on, off)]
    assert cell_count(on, "curves")
    assert scores[0] < 0.75 * scores[1]
    assert coverage(on, x[2000:], y[2000:]) > 0.82
    # Nothing is known of a new shop's curve.
    with pytest.warns(UserWarning, match="not seen in training"):
        assert coverage(on, x[2000:].assign(shop="new"), y[2000:]) > 0.82


def test_a_shared_curve_is_left_to_the_other_terms(regressor):
    rng = np.random.default_rng(0)
    x, _ = panel(rng)
    y = np.sin(x.day / 7) + x.shop.astype(int) / 20 + 0.1 * rng.normal(size=len(x))
    assert cell_count(regressor().fit(x, y), "curves") == 0


def test_saved_fits_predict_alike_and_hold_no_row(fitted, dense, tmp_path):
    x, _, new_x, _ = dense
    for prediction_only in (False, True):
        fitted.fit_.save(path := tmp_path / "fit", prediction_only=prediction_only)
        np.testing.assert_array_equal(av.load(path).predict(new_x[:99]), fitted.predict(new_x[:99]))
    encoded = fitted.fit_._record.encoding.transform(x, "x")
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if name.endswith(("cuts.npy", "edges.npy"))]
        stored = np.concatenate([np.load(io.BytesIO(archive.read(n))).ravel() for n in names])
    # Only a column's extremes, which its scaling holds too, and chance, can match.
    assert np.isin(encoded[0], stored).mean() < 0.01


def test_extending_gives_the_draws_of_a_longer_run(regressor, fitted, dense):
    x, y, new_x, _ = dense
    shorter = regressor(sweeps=100).fit(x, y).fit_
    np.testing.assert_array_equal(
        shorter.extend(y, x, 20).predict(new_x[:99]), fitted.predict(new_x[:99])
    )


@pytest.mark.parametrize("sweep", [3, 6, 36, 40, 90])
def test_a_run_resumes_from_either_side_of_a_search(regressor, sweep, tmp_path, kill_at):
    x, y = panel(np.random.default_rng(0))
    x, y = x.iloc[np.r_[:900, :100]], y[np.r_[:900, :100]]  # with ties, which are discounted
    whole = regressor().fit(x, y)
    assert cell_count(whole, "curves")
    kill_at(sweep, regressor(checkpoint=tmp_path / "run"), x, y)
    resumed = regressor(checkpoint=tmp_path / "run").fit(x, y)
    np.testing.assert_array_equal(resumed.predict(x[:99]), whole.predict(x[:99]))


def test_the_papers_model_has_them_only_when_asked(dense):
    x, y, *_ = dense
    short = {"m": 10, "totalMCMCIter": 60, "mcmcBurnIn": 40, "seed": 1}
    assert cell_count(av.AddiVortes(y, x, **short)) == 0
    fit = av.AddiVortes(y, x, **short, fine=True)
    assert cell_count(fit)
    with pytest.raises(AttributeError, match="because of `fine`"):
        _ = fit.posteriorTess
    with pytest.raises(TypeError, match="`fine`"):
        av.AddiVortes(y, x, fine="yes")
