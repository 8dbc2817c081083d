"""Data that another machine has rounded otherwise are the same data, and no others are."""

import io

import numpy as np
import pandas as pd
import pytest

import addivortes as av
from addivortes._sampling.chain import Chain
from addivortes._storage import format

ROWS = 200
OTHER_COLOUR = {"red": "blue", "blue": "red"}
RUN = {"m": 8, "m_var": 2, "mcmcBurnIn": 10, "seed": 1, "rank_share": 0.5, "linear": True}
RUN |= {"missing": "indicate"}


def jolted(values, seed=0):
    """Move about two in three values by their last bit, up or down."""
    steps = np.random.default_rng(seed).integers(-1, 2, len(values))
    towards = np.where(steps, np.copysign(np.inf, steps), values).astype(values.dtype)
    return np.nextafter(values, towards)


def made(kind="smooth"):
    rng = np.random.default_rng(0)
    x = pd.DataFrame(
        {
            "a": np.exp(rng.normal(size=ROWS)),
            "tied": np.exp(rng.integers(5, size=ROWS) / 3),
            "single": np.exp(rng.normal(size=ROWS)).astype(np.float32),
            "gappy": np.where(rng.random(ROWS) < 0.2, np.nan, rng.normal(size=ROWS)),
            "still": 0.1,
            "colour": rng.choice(["red", "blue"], ROWS),
        }
    )
    smooth = np.exp(0.3 * np.log(x.a.to_numpy()) + 0.3 * rng.normal(size=ROWS))
    responses = {
        "smooth": smooth,
        "ceiling": np.minimum(smooth, np.exp(0.2)),
        "few values": np.exp(np.round(smooth.clip(0.5, 1.5) * 2) / 3),
        "whole": np.round(10 * smooth),
    }
    return {"y": responses[kind], "x": x, "weights": np.exp(rng.normal(0, 0.2, ROWS))}


def elsewhere(data):
    x = data["x"].copy()
    for seed, name in enumerate(x.columns.drop("colour")):
        x[name] = jolted(x[name].to_numpy(), seed)
    return {"y": jolted(data["y"]), "x": x, "weights": jolted(data["weights"])}


def others(data, step):
    """Yield the data with one value changed by the share `step`, or with two rows swapped."""
    factors, order = np.where(np.arange(ROWS) == 7, 1 + step, 1), np.arange(ROWS)
    order[[7, 9]] = 9, 7
    x = data["x"]
    yield data | {"y": data["y"] * factors}
    yield data | {"weights": data["weights"] * factors}
    yield data | {"x": x.assign(a=x.a * factors)}
    yield data | {"x": x.assign(colour=x.colour.mask(factors > 1, x.colour.map(OTHER_COLOUR)))}
    yield data | {"x": x.assign(gappy=x.gappy.mask(x.index == x.gappy.idxmax()))}
    yield data | {"y": data["y"][order]}
    yield {"y": data["y"][order], "x": x.iloc[order], "weights": data["weights"][order]}


@pytest.fixture
def sweeps_run(monkeypatch):
    counts, advance = [], Chain.advance
    monkeypatch.setattr(Chain, "advance", lambda chain, n: (counts.append(n), advance(chain, n)))
    return counts


@pytest.mark.parametrize("kind", ["smooth", "ceiling", "few values", "whole"])
@pytest.mark.parametrize("family", ["normal", "auto"])
def test_a_run_goes_on_whatever_the_last_bits(kind, family, sweeps_run, tmp_path):
    data, path = made(kind), tmp_path / "checkpoint"
    for first, second in ((data, elsewhere(data)), (elsewhere(data), data)):
        path.unlink(missing_ok=True)
        sweeps_run.clear()
        short = av.AddiVortes(**first, **RUN, family=family, totalMCMCIter=20, checkpoint=path)
        short.save(tmp_path / "fit")
        extended = av.load(tmp_path / "fit").extend(**second, draws=5)
        resumed = av.AddiVortes(**second, **RUN, family=family, totalMCMCIter=25, checkpoint=path)
        assert sum(sweeps_run) == 20 + 5 + 5
        np.testing.assert_array_equal(resumed.draws(data["x"]), extended.draws(data["x"]))
        # In y's units the first draws would also depend on the later ones, through g's tails.
        longer, begun = (each._record.posterior.chains[0] for each in (resumed, short))
        for name, trace in begun.trace.items():
            np.testing.assert_array_equal(longer.trace[name][:20], trace)
        np.testing.assert_array_equal(longer.terms[0]["slopes"][:10], begun.terms[0]["slopes"])
        av.AddiVortes(**first, **RUN, family=family, totalMCMCIter=27, checkpoint=path)
        assert sum(sweeps_run) == 32


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("kind", ["ceiling", "few values", "whole"])
def test_a_last_bit_moves_no_row_off_its_bound_or_level(kind):
    data = made(kind)
    fit = av.AddiVortes(**data, **RUN, family="auto", totalMCMCIter=20)
    same, moved = (fit.extend(**(data | {"y": y}), draws=9) for y in (data["y"], jolted(data["y"])))
    np.testing.assert_array_equal(moved.draws(data["x"]), same.draws(data["x"]))


@pytest.mark.parametrize("family", ["normal", "auto"])
def test_one_changed_value_or_two_swapped_rows_are_other_data(family, tmp_path):
    data, path = made(), tmp_path / "checkpoint"
    data["x"].loc[0, "a"] = 1e30  # which must not hide the rest of its column
    run = RUN | {"family": family, "totalMCMCIter": 12, "checkpoint": path}
    fit = av.AddiVortes(**data, **run)
    content = path.read_bytes()
    for other in others(elsewhere(data), 1e-9):
        with pytest.raises(ValueError, match="not the 200 rows"):
            fit.extend(**other, draws=1)
        with pytest.raises(ValueError, match="other data"):
            av.AddiVortes(**other, **run)
    for change in ({"more": np.arange(ROWS) ** 0.5}, {"still": np.arange(ROWS) % 2}):
        with pytest.raises(ValueError, match="other data"):
            av.AddiVortes(**(data | {"x": data["x"].assign(**change)}), **run)
    assert path.read_bytes() == content


def test_a_fit_to_a_formula_extends_from_columns_in_any_order():
    data = made()
    fit = av.AddiVortes(
        "y ~ log(a) + colour", data["x"].assign(y=data["y"]), **RUN, totalMCMCIter=12
    )
    other = elsewhere(data)
    assert len(fit.extend(other["y"], other["x"][["colour", "a"]], 3).draws(data["x"]).mean) == 5


@pytest.mark.parametrize("family", ["normal", "auto"])
def test_a_fit_of_an_earlier_release_is_recognised_by_its_fitted_values(family):
    data = made()
    record = av.AddiVortes(**data, **RUN, family=family, totalMCMCIter=20)._record
    header, arrays = format.read(io.BytesIO(format.to_bytes(record)), "fit", "It")
    header.pop("checksums"), arrays.pop("limits", None)
    format.write(file := io.BytesIO(), "fit", header, arrays)
    older = av.AddiVortesFit(format.from_bytes(file.getvalue()))
    with pytest.warns(UserWarning, match="earlier release.*rounding alone"):
        longer = older.extend(**elsewhere(data), draws=5)
    assert len(longer.extend(**data, draws=5).draws(data["x"]).mean) == 20
    for other in others(data, 0.1):
        with pytest.raises(ValueError, match="not the 200 rows"):
            older.extend(**other, draws=1)


def test_a_fit_saved_for_prediction_keeps_nothing_to_know_the_data_by(tmp_path):
    fit = av.AddiVortes(**made(), **RUN, family="auto", totalMCMCIter=12)
    for prediction_only in (False, True):
        fit.save(tmp_path / "fit", prediction_only=prediction_only)
        with np.load(tmp_path / "fit") as archive:
            kept = b"checksums" in archive["addivortes.json"], "limits" in archive
        assert kept == (not prediction_only,) * 2
