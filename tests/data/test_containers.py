"""However a table is held, it encodes like the clean frame or is refused by name."""

import datetime as dt
import tracemalloc
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from addivortes._data import take_rows

pytestmark = pytest.mark.filterwarnings("error")

ARROW_DICTIONARY = pd.ArrowDtype(pa.dictionary(pa.int32(), pa.string()))
TABLES = {
    "nullable": lambda f: f.convert_dtypes(),
    "arrow-backed": lambda f: f.convert_dtypes(dtype_backend="pyarrow"),
    "arrow dictionary": lambda f: f.astype({"colour": "category"}).astype(
        {"colour": ARROW_DICTIONARY}
    ),
    "string": lambda f: f.astype({"colour": "string"}),
    "categorical": lambda f: f.astype({"colour": "category"}),
    "bytes": lambda f: f.assign(colour=f.colour.map(str.encode, na_action="ignore")),
    "object": lambda f: f.astype(object),
    "float32": lambda f: f.astype({"size": "float32"}),
    "decimal": lambda f: f.assign(size=f["size"].map(Decimal)),
    "fraction": lambda f: f.assign(size=f["size"].map(Fraction, na_action="ignore")),
    "sparse dtype": lambda f: f.astype({"size": pd.SparseDtype(float, 0.0)}),
    "polars": pl.from_pandas,
    "polars categorical": lambda f: pl.from_pandas(f).cast({"colour": pl.Categorical}),
    "polars enum": lambda f: pl.from_pandas(f).cast({"colour": pl.Enum(["blue", "green", "red"])}),
    "polars decimal": lambda f: pl.from_pandas(f).cast({"size": pl.Decimal(10, 2)}),
    "polars int128": lambda f: pl.from_pandas(f).cast({"count": pl.Int128}),
    "arrow table": pa.Table.from_pandas,
    "dict": lambda f: f.to_dict("list"),
    "records": lambda f: f.to_dict("records"),
    "structured": lambda f: f.to_records(index=False),
    "object array": lambda f: f.to_numpy(),
    "lists": lambda f: f.to_numpy().tolist(),
}


@pytest.mark.parametrize("gaps", [False, True], ids=["complete", "gaps"])
@pytest.mark.parametrize("convert", TABLES.values(), ids=TABLES)
def test_every_table_encodes_like_the_clean_frame(frame, learn, convert, gaps):
    if gaps:
        frame = frame.astype({"count": float, "new": object})
        for row, name in enumerate(frame):
            frame.loc[row, name] = None
    clean, other = learn(frame, missing="indicate"), learn(convert(frame), missing="indicate")
    expected = clean.transform(frame)
    assert len(expected) == 5 + 4 * gaps
    assert_array_equal(other.transform(convert(frame)), expected)
    assert_array_equal(clean.transform(convert(frame)), expected)
    assert_array_equal(other.transform(frame), expected)
    assert_array_equal(other.transform(take_rows(convert(frame), [4, 0])), expected[:, [4, 0]])


ARRAYS = {
    "int8": lambda a: a.astype(np.int8),
    "uint64": lambda a: a.astype(np.uint64),
    "float16": lambda a: a.astype(np.float16),
    "long double": lambda a: a.astype(np.longdouble),
    "big-endian": lambda a: a.astype(">f8"),
    "fortran": np.asfortranarray,
    "strided": lambda a: a.repeat(2, 0).repeat(3, 1)[::2, ::3],
    "read-only": lambda a: np.broadcast_to(np.asfortranarray(a), a.shape),
    "matrix": lambda a: a.view(np.matrix),
    "masked": np.ma.masked_invalid,
    "csr": sparse.csr_matrix,
    "coo": sparse.coo_array,
    "numbered frame": pd.DataFrame,
}


@pytest.mark.parametrize("metric", ["E", "C"])
@pytest.mark.parametrize("convert", ARRAYS.values(), ids=ARRAYS)
def test_every_array_encodes_like_float64(encode, learn, convert, metric):
    x = np.random.default_rng(1).integers(0, 5, (20, 3)).astype(float)
    expected, matrix = encode(x, metric=metric), encode(convert(x), metric=metric)
    assert matrix.dtype == np.float32
    assert matrix.flags.c_contiguous
    assert_array_equal(matrix, expected)
    rows = take_rows(convert(x), np.arange(20) < 2)
    assert_array_equal(learn(x, metric=metric).transform(rows), expected[:, :2])


@pytest.mark.parametrize(
    "kind", ["large_string", "string_view", "large_binary", "binary_view", "run_end_encode"]
)
def test_every_kind_of_arrow_text_is_a_category(learn, kind):
    text = ["b", "a", None, "b"]
    array = pa.array(text, getattr(pa, kind)()) if hasattr(pa, kind) else pc.run_end_encode(text)
    x = pd.DataFrame({"c": pd.arrays.ArrowExtensionArray(array)})
    encoding, expected = learn(x, missing="indicate"), np.array([[1, 0, 0, 1], [0, 0, 1, 0]])
    for same in (x, x.c, {"c": x.c}):
        assert_array_equal(encoding.transform(same), expected)
    assert_array_equal(encoding.transform(take_rows(x, [2, 0])), expected[:, [2, 0]])
    assert x.c.dtype == pd.ArrowDtype(array.type)


@pytest.mark.parametrize("dtype", [int, float])
def test_masked_entries_are_missing(encode, dtype):
    x = np.ma.masked_equal(np.array([1, -999, 3, 2], dtype), -999)
    assert_array_equal(encode(x, missing="indicate"), [[-0.5, 0, 0.5, 0], [0, 1, 0, 0]])
    assert x.data[1] == -999


@pytest.mark.parametrize("convert", [list, np.array, pd.Series, pl.Series, pa.array, pd.Index])
def test_one_vector_is_one_column(encode, convert):
    assert_array_equal(encode(convert([2, 4, 3])), [[-0.5, 0.5, 0]])


DAYS = pd.Series(pd.to_datetime(["2020-01-01", "2020-01-05", "2020-01-02", None]))
TIME_COLUMNS = {
    "datetime": DAYS,
    "seconds": DAYS.dt.as_unit("s"),
    "numpy days": DAYS.to_numpy().astype("M8[D]"),
    "zoned": DAYS.dt.tz_localize("Asia/Tokyo"),
    "date objects": DAYS.dt.date,
    "datetime objects": DAYS.astype(object),
    "period": DAYS.dt.to_period("D"),
    "arrow": DAYS.astype("timestamp[us][pyarrow]"),
    "arrow date": DAYS.dt.date.astype("date32[pyarrow]"),
    "polars": pl.from_pandas(DAYS).cast(pl.Date),
    "polars zoned": pl.from_pandas(DAYS.dt.tz_localize("Asia/Tokyo")),
    "duration": DAYS - DAYS[0],
    "duration objects": [dt.timedelta(0), dt.timedelta(4), dt.timedelta(1), None],
    "time of day": [dt.time(8), dt.time(12), dt.time(9), None],
    "far future": [dt.datetime(9999, 1, day) for day in (1, 5, 2)] + [None],
}


@pytest.mark.parametrize("column", TIME_COLUMNS.values(), ids=TIME_COLUMNS)
def test_dates_and_durations_are_numbers(encode, column):
    expected = [[-0.5, 0.5, -0.25, -0.25], [0, 0, 0, 1]]
    assert_allclose(encode(column, missing="indicate"), expected)


@pytest.mark.parametrize("name", ["seconds", "date objects", "datetime objects", "arrow", "polars"])
def test_a_date_means_the_same_in_any_dtype(learn, name):
    encoding = learn(DAYS, missing="indicate")
    assert_array_equal(encoding.transform(TIME_COLUMNS[name]), encoding.transform(DAYS))


def test_time_zones_are_compared_as_instants(learn):
    tokyo = DAYS[:3].dt.tz_localize("Asia/Tokyo").rename("when")
    encoding = learn(tokyo)
    lima = tokyo.dt.tz_convert("America/Lima")
    for same in (lima, lima.astype(object), pl.from_pandas(lima)):
        assert_array_equal(encoding.transform(same), encoding.transform(tokyo))
    with pytest.raises(ValueError, match=r"'when'.*without a time zone.*with a time zone"):
        encoding.transform(DAYS[:3])
    with pytest.raises(ValueError, match=r"'when'.*holds numbers"):
        encoding.transform([1.6e9])


@pytest.mark.parametrize(
    ("x", "error", "message"),
    [
        ({"a": [1, np.inf]}, ValueError, "'a'.*infinity.*position 1"),
        ({"a": np.array([1, 10**400], object)}, ValueError, "'a'.*infinity"),
        ({"a": [1j, 2]}, ValueError, "'a'.*complex"),
        ({"a": np.array([1j, 2], object)}, ValueError, "'a'.*complex"),
        ({"a": [[1], [2]]}, TypeError, "'a'.*list"),
        (pl.DataFrame({"a": [[1], [2]]}), TypeError, "'a'.*list"),
        ({"a": [1.0, dt.date(2020, 1, 1)]}, ValueError, "'a'.*mixes dates.*numbers"),
        ({"a": [1, 2], "b": [1]}, ValueError, "one length"),
        ({"a": pd.Series([1, 2]), "b": pd.Series([1, 2], [1, 0])}, ValueError, "indexes"),
        ([[1, 2], [3]], ValueError, "differ in length"),
        (np.zeros((2, 2, 2)), ValueError, r"shape \(2, 2, 2\)"),
        (np.zeros((4, 0)), ValueError, "at least one column"),
        (np.zeros((1, 3)), ValueError, "at least 2 rows"),
        (np.ones((4, 2)), ValueError, "Every column.*constant"),
        (pd.DataFrame(np.eye(2), columns=["a", "a"]), ValueError, "duplicate.*'a'"),
        (pd.DataFrame(np.eye(2), columns=[1, "1"]), ValueError, "duplicate.*'1'"),
        (pl.LazyFrame({"a": [1, 2]}), TypeError, "collect"),
        ("cars.csv", TypeError, "`x`.*not str"),
        (None, TypeError, "`x`.*NoneType"),
    ],
)
def test_unusable_tables_are_refused(learn, x, error, message):
    with pytest.raises(error, match=message):
        learn(x)


@pytest.mark.parametrize("convert", [np.asarray, pd.DataFrame])
def test_the_table_is_never_copied_whole(encode, convert):
    values = np.random.default_rng(2).normal(size=(5000, 90))
    x = convert(values)
    tracemalloc.start()
    try:
        encode(x, rank_share=0.5)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    # The float32 result takes half of the input's bytes, and a whole copy would add all of them.
    assert peak < 1.25 * values.nbytes
