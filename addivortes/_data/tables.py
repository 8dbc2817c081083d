"""One view of every kind of table: names, a row count, and one column at a time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._messages import listed, name_of, quoted
from .text import folded

Column: TypeAlias = "NDArray[Any] | pd.Series[Any]"


@dataclass(frozen=True)
class Table:
    """The user's covariates, not copied. Columns without names are called x0, x1, ..."""

    names: tuple[str, ...]
    named: bool
    rows: int
    column: Callable[[int], Column]

    @classmethod
    def of(cls, x: object, argument: str = "x", expected: Sequence[str] = ()) -> Table:
        """View `x`. A lone vector is a column, unless it can only be a row of `expected`."""
        if isinstance(x, Table):
            return x
        data = unwrap(x, argument)
        if isinstance(data, pd.Series):
            data = _series_as_table(data, expected)
        if isinstance(data, pd.DataFrame):
            names = tuple(map(str, data.columns))
            columns = [column for _, column in data.items()]  # quicker than `iloc`
            return cls(names, True, len(data), columns.__getitem__)
        if data.ndim == 1:
            is_row = len(expected) > 1 and data.shape[0] in (0, len(expected))
            data = data.reshape(-1, len(expected) if is_row else 1)
        if data.ndim != 2:
            raise ValueError(
                f"{quoted(argument)} must be a table of rows and columns, but has shape "
                f"{data.shape}. Reshape it to (rows, columns)."
            )
        names = tuple(f"x{j}" for j in range(data.shape[1]))
        if _is_sparse(data):
            by_column = data.tocsc()
            return cls(names, False, data.shape[0], lambda j: by_column[:, [j]].toarray().ravel())
        return cls(names, False, len(data), lambda j: unmask(data[:, j]))

    def refuse_duplicates(self, among: Sequence[str], argument: str) -> None:
        counts = Counter(self.names)
        repeated = [name for name in dict.fromkeys(among) if counts[name] > 1]
        if repeated:
            raise ValueError(
                f"{quoted(argument)} has duplicate column names: {listed(repeated)}. Columns are "
                "matched by name, so rename or drop the duplicates."
            )


def respelt(trained: Sequence[str], given: Sequence[str]) -> dict[str, int]:
    """Pair the unmatched names that differ only by case or spaces, where that is unambiguous."""
    exact = set(trained) & set(given)
    wanted = {name: folded(name) for name in trained if name not in exact}
    spare = [(folded(name), position) for position, name in enumerate(given) if name not in exact]
    claims, offers = Counter(wanted.values()), Counter(key for key, _ in spare)
    positions = dict(spare)
    return {name: positions[key] for name, key in wanted.items() if claims[key] == offers[key] == 1}


def take_rows(x: object, index: NDArray[Any] | Sequence[int] | slice) -> Any:
    """Return some rows of a table or a vector, chosen by position or by a boolean mask."""
    data = unwrap(x, "x")
    if isinstance(data, pd.DataFrame | pd.Series):
        return data.iloc[index if isinstance(index, slice) else np.asarray(index)]
    return (data.tocsr() if _is_sparse(data) else data)[index]


def unwrap(x: Any, argument: str) -> Any:
    """Return `x` as a pandas frame or series, a NumPy array or a SciPy sparse matrix."""
    if isinstance(x, pd.DataFrame | pd.Series):
        return _without_opaque_arrow(x)
    if _is_sparse(x):
        return x
    if isinstance(x, np.ndarray):
        if x.dtype.names:
            return pd.DataFrame({name: unmask(x[name]) for name in x.dtype.names})
        return x if np.ma.isMaskedArray(x) else np.asarray(x)
    if isinstance(x, pd.Index | pd.api.extensions.ExtensionArray):
        return _without_opaque_arrow(pd.Series(x))
    library = type(x).__module__.partition(".")[0]
    if library == "polars":
        return _from_polars(x, argument)
    if library == "pyarrow" and hasattr(x, "to_pandas"):
        return x.to_pandas()
    if hasattr(x, "compute") and hasattr(x, "columns"):
        raise TypeError(f"{quoted(argument)} is a lazy frame. Pass {name_of(argument)}.compute().")
    if isinstance(x, Mapping):
        return _without_opaque_arrow(_from_mapping(x, argument))
    if isinstance(x, Sequence) and not isinstance(x, str | bytes):
        return _from_sequence(x, argument)
    array = np.asarray(x)
    if array.ndim == 0:
        raise TypeError(
            f"{quoted(argument)} must be an array, a list or a data frame, not {type(x).__name__}."
        )
    return array


def unmask(column: NDArray[Any]) -> NDArray[Any]:
    """Return a plain vector in which masked entries are missing."""
    plain = np.asarray(column)
    if not np.ma.is_masked(column):
        return plain
    marker = {"f": np.nan, "M": "NaT", "m": "NaT"}.get(plain.dtype.kind)
    plain = plain.astype(object if marker is None else plain.dtype)
    plain[np.ma.getmaskarray(column)] = marker
    return plain


def _without_opaque_arrow(x: Any) -> Any:
    """Convert the Arrow columns that pandas can hold, but can neither read nor take rows from."""
    if isinstance(x, pd.Series):
        if not _is_opaque_arrow(x.dtype):
            return x
        values = x.array.__arrow_array__().to_pylist()  # type: ignore[attr-defined]
        return pd.Series(values, index=x.index, dtype=object, name=x.name)
    opaque = [j for j, dtype in enumerate(x.dtypes) if _is_opaque_arrow(dtype)]
    x = x.copy(deep=False) if opaque else x
    for j in opaque:
        x.isetitem(j, _without_opaque_arrow(x.iloc[:, j]))
    return x


def _is_opaque_arrow(dtype: object) -> bool:
    if not isinstance(dtype, pd.ArrowDtype):
        return False
    try:
        return not dtype.type or str(dtype.pyarrow_dtype).endswith("_view")
    except NotImplementedError:
        return True


def dense_bytes(x: Any) -> float:
    """Return the size of a sparse matrix's columns that are not empty, as float32; or else 0."""
    if not (_is_sparse(x) and x.ndim == 2):
        return 0.0
    return 4.0 * int(x.shape[0]) * int(np.count_nonzero(np.diff(x.tocsc().indptr)))


def _is_sparse(x: object) -> bool:
    # By module name, so that dense data never import SciPy.
    return type(x).__module__.startswith("scipy.sparse")


def _series_as_table(series: pd.Series[Any], expected: Sequence[str]) -> Any:
    has_text_index = len(series) > 0 and isinstance(series.index[0], str)
    if has_text_index and not _folded(expected).isdisjoint(_folded(series.index)):
        return series.to_frame().T
    is_row = len(expected) > 1 and len(series) == len(expected) and series.name not in expected
    if is_row:
        by_name = set(map(str, series.index)) == set(expected)
        return series.to_frame().T if by_name else series.to_numpy()
    if series.name is None:
        return series.to_frame(expected[0] if len(expected) == 1 else "x0")
    return series.to_frame()


def _folded(names: Iterable[object]) -> set[str]:
    return {folded(str(name)) for name in names}


def _from_mapping(columns: Mapping[Any, Any], argument: str) -> pd.DataFrame:
    indexes = [values.index for values in columns.values() if isinstance(values, pd.Series)]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise ValueError(
            f"The columns of {quoted(argument)} have different pandas indexes. "
            "Join them in one frame."
        )
    is_row = all(pd.api.types.is_scalar(value) for value in columns.values())
    try:
        return pd.DataFrame([columns] if is_row else dict(columns))
    except ValueError as error:
        raise ValueError(
            f"The columns of {quoted(argument)} must be vectors of one length ({error})."
        ) from None


def _from_sequence(rows: Sequence[Any], argument: str) -> Any:
    if len(rows) > 0 and all(isinstance(row, Mapping) for row in rows):
        return pd.DataFrame(list(rows))
    try:
        array = np.asarray(rows)
    except ValueError:
        raise ValueError(
            f"The rows of {quoted(argument)} differ in length. Give every row the same columns."
        ) from None
    # One text would otherwise turn every number and NaN beside it into text.
    return np.array(rows, dtype=object) if array.dtype.kind in "US" else array


def _from_polars(x: Any, argument: str) -> Any:
    # to_pandas() would need pyarrow, which polars users often lack.
    import polars as pl

    if isinstance(x, pl.DataFrame):
        return pd.DataFrame({s.name: _from_polars(s, argument) for s in x}, copy=False)
    if not isinstance(x, pl.Series):
        raise TypeError(
            f"{quoted(argument)} is a polars {type(x).__name__}. "
            f"Pass {name_of(argument)}.collect()."
        )
    values: Any
    if isinstance(x.dtype, pl.Enum):
        values = pd.Categorical(x.to_list(), x.dtype.categories.to_list(), ordered=True)
    elif isinstance(x.dtype, pl.Categorical):
        values = pd.Categorical(x.to_list())
    elif isinstance(x.dtype, pl.Datetime) and x.dtype.time_zone:
        values = pd.DatetimeIndex(x.to_numpy(), tz="UTC").tz_convert(x.dtype.time_zone)
    elif str(x.dtype).endswith("Int128"):
        values = x.cast(pl.Float64).to_numpy()
    elif x.dtype.is_nested():
        return pd.Series(x.to_list(), name=x.name or None, dtype=object)
    else:
        values = x.to_numpy()
    return pd.Series(values, name=x.name or None, copy=False)
