"""The fields of the authors' package say what the fit itself does."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import addivortes as av

SMALL = {"m": 3, "totalMCMCIter": 34, "mcmcBurnIn": 30, "chains": 2, "seed": 1}


@pytest.fixture(scope="module")
def table(train):
    a, b, lat, lon = train.x[:, [3, 4, 0, 1]].T
    groups = np.array(list("uvw"))[np.digitize(train.x[:, 2], [0.3, 0.6])]
    return pd.DataFrame(
        {"a": 9 * a, "g": groups, "same": 1, "lat": lat, "lon": 6 * lon - 3, "b": b}
    )


def summed(fit, scaled):
    """Each draw's values at the rows, from the fields alone: (draws, tessellations, rows)."""
    return np.array(
        [
            [
                values[av.cellIndices(scaled, centres, columns, fit.metric_red, fit.member_red)]
                for centres, columns, values in zip(*draw, strict=True)
            ]
            for draw in zip(fit.posteriorTess, fit.posteriorDim, fit.posteriorPred, strict=True)
        ]
    )


@pytest.mark.parametrize("options", [{}, {"k": "auto", "m_var": 2}, {"cat_onehot": False}], ids=str)
def test_the_tessellations_give_the_draws(train, table, options):
    metric = {"lat": "S", "lon": "S"}
    fit = av.AddiVortes(train.y, table, metric=metric, catScaling=0.5, **SMALL, **options)
    columns = table.assign(g_v=0.5 * (table["g"] == "v"), g_w=0.5 * (table["g"] == "w"), same=0)
    columns["g"] = pd.Categorical(table["g"]).codes
    for name in "ab":
        columns[name] = (table[name] - fit.xCentres[name]) / fit.xRanges[name]
    f = fit.yCentre + fit.yRange * summed(fit, columns[fit.xCentres.index]).sum(axis=1)
    assert_allclose(f, fit.draws(table).mean, rtol=1e-5)
    assert fit.metric == [0, 0, 0, 1, 1, 0]


def test_each_class_but_the_first_has_its_own_tessellations(train, labels):
    fit = av.AddiVortes(labels, train.x[:, :3], **SMALL)
    scaled = (train.x[:, :3] - fit.xCentres.to_numpy()) / fit.xRanges.to_numpy()
    by_latent = summed(fit, scaled).reshape(-1, fit.nLatents, fit.mPerLatent, len(scaled))
    assert_allclose(by_latent.sum(axis=2).swapaxes(0, 1), fit.draws(train.x[:, :3]).mean, atol=1e-5)


def test_the_columns_are_described_in_the_order_of_x(train, table):
    fit = av.AddiVortes(train.y, table, catScaling=2, **SMALL)
    assert list(fit.xCentres.index) == ["a", "g_v", "g_w", "same", "lat", "lon", "b"]
    assert fit.xRanges["a"] == np.ptp(table["a"])
    assert fit.xRanges[["g_v", "same"]].tolist() == [2, 0]
    assert fit.catEncoding["catColIndices"] == [1]
    assert fit.catEncoding["encodedBinaryCols"] == [1, 2]
    assert av.AddiVortes(train.y, train.x, **SMALL).catEncoding is None


def test_the_traces_cover_each_sweep_of_each_chain(train):
    fit = av.AddiVortes(train.y, train.x, **SMALL)
    traces = fit.traceStats
    assert traces["iteration"].tolist() == [*range(1, 35)] * 2
    kept = traces[~traces["isBurnIn"]]
    cells = np.array([[len(centres) for centres in draw] for draw in fit.posteriorTess])
    assert_allclose(kept["averageCentresPerTessellation"], cells.mean(axis=1))
    assert_allclose(kept["sdCentresPerTessellation"], cells.std(axis=1, ddof=1), atol=1e-9)
    f, s = fit.draws(train.x)
    densities = -0.5 * ((train.y - f) / s) ** 2 - np.log(s * np.sqrt(2 * np.pi))
    assert_allclose(kept["logLikelihood"], densities.sum(axis=1), rtol=1e-4)


@pytest.mark.parametrize(
    ("option", "value"), [("soft", True), ("linear", True), ("rank_share", 0.5), ("family", "auto")]
)
def test_a_model_that_is_more_than_its_tessellations_says_so(train, option, value):
    fit = av.AddiVortes(train.y, train.x, **SMALL, **{option: value})
    with pytest.raises(AttributeError, match=f"no `posteriorPred`: because of `{option}`"):
        _ = fit.posteriorPred
    assert hasattr(fit, "posteriorTess") == (option == "family")


def test_two_classes_have_a_brier_score_that_is_saved(binary, multinomial, fit, train, tmp_path):
    assert binary.inSampleBrier == pytest.approx(binary.evaluate(train.x, train.f > 14)["brier"])
    binary.save(tmp_path / "fit", prediction_only=True)
    assert av.load(tmp_path / "fit").inSampleBrier == binary.inSampleBrier
    assert multinomial.inSampleBrier is fit.inSampleBrier is None


def test_the_link_of_a_regression_is_f(fit, train, tiny):
    assert_array_equal(fit.predict(train.x, "link"), fit.predict(train.x))
    skewed = av.AddiVortes(np.exp(train.y / 5), train.x, family=av.Family("log", "normal"), **tiny)
    y, g = av.plot_transformation(skewed).lines[0].get_data()
    medians = skewed.distribution(train.x).ppf(0.5)
    assert_allclose(skewed.predict(train.x, "link"), np.interp(medians, y, g), atol=0.05)
