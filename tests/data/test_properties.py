"""Properties that hold for any table, on generated ones."""

import copy
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from addivortes._core.geometry import ColumnKind
from addivortes._data import Encoding, EncodingOptions
from addivortes._data.records import reading
from addivortes._families import learn_family
from addivortes._storage import format

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)
FINITE = st.floats(allow_nan=False, allow_infinity=False)
SHARES = st.sampled_from([0, 0.4, 1])
CELLS = [
    (FINITE, "float64", "E"),
    (st.integers(-(2**63), 2**63 - 1), "Int64", "E"),
    (st.booleans(), "boolean", "E"),
    (st.text(max_size=3), "object", "E"),
    (st.text("ab1.", max_size=2), "category", "E"),
    (st.dates(), "object", "E"),
    (FINITE | st.text(max_size=2) | st.booleans(), "object", "C"),
    (st.floats(-6, 6), "float64", "S"),
]


@st.composite
def tables(draw):
    """A frame of mixed columns with gaps, and options to encode it."""
    rows = draw(st.integers(2, 9))
    columns, metrics = {"row": pd.Series(range(rows))}, ["E"]
    for j, (cell, dtype, metric) in enumerate(draw(st.lists(st.sampled_from(CELLS), max_size=4))):
        values = draw(st.lists(cell | st.none(), min_size=rows, max_size=rows))
        columns[f"c{j}"] = pd.Series(values, dtype=dtype)
        metrics.append(metric)
    members = range(len(metrics)) if "S" in metrics else None
    options = EncodingOptions(metrics, members, 0.7, draw(st.booleans()), "indicate", draw(SHARES))
    return pd.DataFrame(columns), options


def through_json(record):
    return json.loads(json.dumps(record, allow_nan=False))


def assert_within_geometry(matrix, geometry, numeric_limit=0.5):
    assert len(matrix) == len(geometry)
    for values, kind, extent in zip(matrix, geometry.kind, geometry.extent, strict=True):
        if kind == ColumnKind.INDICATOR:
            assert set(values) <= {0, np.float32(extent)}
        elif kind == ColumnKind.ESKIN:
            assert set(values) <= set(range(int(extent)))
        else:
            limit = np.float32(np.pi) if kind == ColumnKind.ANGLE else numeric_limit
            assert np.abs(values).max() <= limit


@seeded
@given(tables())
def test_training_data_fill_the_geometry_and_are_left_unchanged(table):
    x, options = table
    before = x.copy(deep=True)
    encoding = Encoding.learn(x, options)
    matrix = encoding.transform(x)
    assert_within_geometry(matrix, encoding.geometry)
    assert (np.ptp(matrix[encoding.geometry.kind != ColumnKind.ANGLE], axis=1) > 0).all()
    pd.testing.assert_frame_equal(x, before)


@seeded
@given(tables())
def test_a_row_does_not_depend_on_other_rows_or_on_column_order(table):
    x, options = table
    encoding = Encoding.learn(x, options)
    # Rebuilt from its values, each row has dtypes of its own.
    rows = [encoding.transform(row) for row in x.iloc[:, ::-1].astype(object).to_dict("records")]
    assert_array_equal(np.hstack(rows), encoding.transform(x))


@seeded
@given(tables())
def test_the_order_of_training_rows_does_not_matter(table):
    x, options = table
    forward, backward = Encoding.learn(x, options), Encoding.learn(x[::-1], options)
    assert_array_equal(forward.transform(x), backward.transform(x))


@seeded
@given(tables())
def test_json_keeps_everything(table):
    x, options = table
    encoding = Encoding.learn(x, options)
    loaded = Encoding.from_json(through_json(encoding.to_json()))
    saved = through_json(format._plain(options))
    assert format._build(EncodingOptions, saved) == options
    assert loaded.encoded_names == encoding.encoded_names
    assert_array_equal(loaded.transform(x), encoding.transform(x))
    for name, values in vars(encoding.geometry).items():
        assert_array_equal(getattr(loaded.geometry, name), values)


@seeded
@given(st.lists(FINITE, max_size=20), st.lists(FINITE, min_size=2, max_size=20), SHARES)
def test_scaling_is_monotone_and_bounded_for_any_floats(trained, new, share):
    encoding = Encoding.learn([0.0, 1e-3, *trained], EncodingOptions(rank_share=share))
    scaled = encoding.transform(sorted(new + trained))[0]
    assert (np.diff(scaled) >= -1e-15).all()
    assert np.abs(scaled).max() <= 1e4


@seeded
@given(st.lists(st.integers(-999, 999)), st.integers(-200, 200), st.integers(-999, 999), SHARES)
def test_units_do_not_matter(values, exponent, shift, share):
    x, options = np.array([0.0, 1.0, *values]), EncodingOptions(rank_share=share)
    other = (x + shift) * 10.0**exponent
    expected = Encoding.learn(x, options).transform(x)
    assert_allclose(Encoding.learn(other, options).transform(other), expected, atol=1e-7)


def damaged_copies(record):
    """Yield the record with each part in turn removed or replaced."""
    yield from (None, "text", -1, 3, 10**400, 1e300, float("nan"), True, [], [[]], {})
    if isinstance(record, dict | list):
        for key in record if isinstance(record, dict) else range(len(record)):
            shorter = copy.copy(record)
            del shorter[key]
            yield shorter
            for part in damaged_copies(record[key]):
                changed = copy.copy(record)
                changed[key] = part
                yield changed


def test_a_damaged_encoding_is_refused_or_still_safe():
    x = pd.DataFrame({"n": [1, 5, None], "g": list("abc"), "lat": [0, 1, 0], "lon": [0, 1, 3]})
    options = EncodingOptions(["E", "E", "S", "S"], missing="indicate", rank_share=0.5)
    refused = 0
    for record in damaged_copies(Encoding.learn(x, options).to_json()):
        try:
            encoding = Encoding.from_json(record)
            matrix = encoding.transform(x)
        except ValueError:
            refused += 1
        else:
            assert_within_geometry(matrix, encoding.geometry, numeric_limit=1e4)
            assert (encoding.geometry.sphere >= 0).sum() in (1, 2)
    assert refused > 400


@pytest.mark.parametrize("y", [[1.5, 2], [0, 1], ["a", "b"], pd.cut([1, 2], [0, 1, 2])])
def test_a_damaged_response_is_refused_or_still_usable(y):
    for record in damaged_copies(learn_family(y).to_json()):
        try:
            with reading("response"):
                response = type(learn_family(y)).from_json(record)
        except ValueError:
            continue
        assert np.isfinite(response.centre)
        assert 0 < response.scale < np.inf
        assert response.levels is None or len(set(response.labels([0, 1]))) == 2
