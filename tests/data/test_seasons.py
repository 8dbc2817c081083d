import numpy as np
import pandas as pd
import pytest

import addivortes as av
from addivortes._data import Encoding, EncodingOptions

SHORT = {"m": 30, "sweeps": 200, "chains": 1, "fine": False, "seed": 1}


def encoding_of(dates):
    return Encoding.learn(pd.DataFrame({"t": dates}), EncodingOptions(), seasons=True)


@pytest.mark.parametrize(
    ("step", "count", "cycles"),
    [
        ("h", 47, None),
        ("h", 48, ("day",)),
        ("h", 400, ("week", "day")),
        ("D", 800, ("year", "week")),
        ("7D", 110, ("year",)),
        ("MS", 22, None),
        ("MS", 24, ("year",)),
        ("YS", 30, None),
    ],
)
def test_a_date_gets_the_cycles_that_it_spans_twice(step, count, cycles):
    dates = pd.date_range("2019-01-01", periods=count, freq=step)
    assert encoding_of(dates).seasons.get("t") == cycles


def test_places_follow_the_clocks_of_the_training_zone():
    dates = pd.date_range("2024-01-01", periods=900, freq="5h", tz="America/New_York")
    encoding = Encoding.from_json(encoding_of(dates).to_json())
    noons = pd.to_datetime(["2024-01-05 17:00", "2024-07-05 16:00", None], utc=True)
    encoding._allow_missing = True
    with pytest.warns(UserWarning, match="missing values"):
        _, week, day = encoding.transform(pd.DataFrame({"t": noons}))
    assert (week[0], day[0]) == (week[1], day[1])
    assert np.isfinite(day[2])


def test_seasons_are_forecast_and_count_under_the_dates_name():
    x = pd.DataFrame({"when": pd.date_range("2024-01-01", periods=700, freq="h")})
    mean = np.sin(x.when.dt.hour * np.pi / 12) + (x.when.dt.dayofweek > 4)
    y = mean + np.random.default_rng(0).normal(0, 0.2, len(x))
    fit = av.AutoAddiVortes(y[:600], x[:600], **SHORT)
    # Without seasons the error would be the sd of the mean, 0.8.
    assert np.std(fit.predict(x[600:]) - mean[600:]) < 0.15
    assert list(fit.inclusion().index) == ["when"]
    assert "when by week and day" in repr(fit)
    assert list(av.AddiVortes(y, x, m=2, totalMCMCIter=4, mcmcBurnIn=2).xRanges.index) == ["when"]


def test_a_code_for_a_missing_value_is_named():
    x = pd.DataFrame({"year": np.random.default_rng(0).integers(1900, 2000, 50), "z": range(50)})
    fit = av.AutoAddiVortes(x.year % 7, x, m=5, sweeps=20, chains=1, seed=1, family="normal")
    with pytest.warns(UserWarning, match=r"Column 'year' of `newdata` is, in 1 row\(s\), over 5"):
        fit.predict(pd.DataFrame({"year": [-999, 2050], "z": 1}))
