"""Scaling of numeric columns, and missing values."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import rankdata

from addivortes._core.geometry import ColumnKind

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("rank_share", [0, 0.5, 1])
@pytest.mark.parametrize(
    "values",
    [
        [1e9, 1e9 + 2**-10, 1e9 + 2**-9],
        [-1.7e308, 0, 1.7e308],
        [1e-300, 2e-300, 3e-300],
        [-(2**63), 0, 2**63 - 1],
    ],
)
def test_extreme_ranges_keep_their_spacing(encode, values, rank_share):
    assert_allclose(encode(values, rank_share=rank_share), [[-0.5, 0, 0.5]], atol=1e-7)


@pytest.mark.parametrize("share", [0.3, 1])
def test_rank_share_blends_range_with_mid_ranks(encode, share):
    x = np.random.default_rng(0).lognormal(size=200).round(1)
    by_range, by_rank = ((v - v.min()) / np.ptp(v) - 0.5 for v in (x, rankdata(x)))
    expected = (1 - share) * by_range + share * by_rank
    assert_allclose(encode(x, rank_share=share)[0], expected, atol=1e-7)


def test_ranks_of_many_values_are_within_one_knot(encode):
    x = np.random.default_rng(0).lognormal(size=20_000)
    assert_allclose(encode(x, rank_share=1)[0], rankdata(x) / len(x) - 0.5, atol=1 / 255)


@pytest.mark.parametrize("rank_share", [0, 0.5, 1])
def test_new_values_extend_with_the_range_slope_up_to_a_clamp(learn, rank_share):
    encoding = learn([0, 0.001, 0.01], rank_share=rank_share)
    assert_allclose(encoding.transform([-0.01, 0.03, 1e308, -1e308]), [[-1.5, 2.5, 1e4, -1e4]])


def test_constant_columns_are_dropped_and_not_needed_again(learn):
    x = pd.DataFrame({"one": 1, "a": [1, 2], "rounding": [0.1 + 0.2, 0.3], "level": "only"})
    encoding = learn(x)
    assert encoding.columns == ("one", "a", "rounding", "level")
    assert encoding.encoded_names == ("a",)
    assert_array_equal(encoding.source, [1])
    assert_array_equal(encoding.transform(x[["a"]]), encoding.transform(x.to_numpy()))


def test_a_sentinel_that_squashes_a_column_gets_a_warning(learn, encode):
    x = {"age": [*range(20, 70), 999_999]}
    with pytest.warns(UserWarning, match="'age'.*999999") as caught:
        learn(x)
    assert caught[0].filename.endswith("conftest.py")
    assert np.ptp(encode(x, rank_share=0.5)[0, :-1]) > 0.45


GAPPY = pd.DataFrame(
    {
        "a": [0, np.nan, 4, 1],
        "full": [0, 1, 2, 4],
        "group": ["u", "v", None, "v"],
        "flag": [7, 7, 7, np.nan],
        "empty": np.nan,
    }
)


def test_missing_error_names_every_column(learn):
    with pytest.raises(ValueError, match=r"'a', 'group', 'flag', 'empty'.*indicate"):
        learn(GAPPY)
    with pytest.raises(ValueError, match=r"`newdata`.*'a', 'group'\."):
        learn(GAPPY.fillna({"a": 1, "group": "u", "flag": 7, "empty": 0})).transform(GAPPY)


def test_missing_indicate_fills_and_marks(learn):
    encoding = learn(GAPPY, missing="indicate", cat_scaling=2)
    assert dict(zip(encoding.encoded_names, encoding.transform(GAPPY).tolist(), strict=True)) == {
        "a": [-0.5, -0.25, 0.5, -0.25],
        "full": [-0.5, -0.25, 0, 0.5],
        "group_v": [0, 2, 0, 2],
        "a_missing": [0, 2, 0, 0],
        "group_missing": [0, 0, 2, 0],
        "flag_missing": [0, 0, 0, 2],
    }
    assert_array_equal(encoding.geometry.kind[3:], ColumnKind.INDICATOR)
    assert_array_equal(encoding.select("a", "variance_columns"), [0, 3])


@pytest.mark.parametrize("gap", [None, np.nan, pd.NA, pd.NaT])
def test_a_gap_unknown_in_training_is_filled_with_a_warning(learn, gap):
    encoding = learn(GAPPY, missing="indicate")
    with pytest.warns(UserWarning, match="'full', which had none in training"):
        matrix = encoding.transform(dict.fromkeys(GAPPY, gap))
    assert_array_equal(matrix[:, 0], [-0.25, 0, 0, 1, 1, 1])
