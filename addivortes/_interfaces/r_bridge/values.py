"""Values to and from the nodes that the R package sends and reads."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import addivortes
from addivortes._data.censoring import excluding
from addivortes._data.seasons import is_zone
from addivortes._families.choice import Parametric
from addivortes._fit.fit import AddiVortesFit
from addivortes._interfaces.r_bridge.families import parametric_from_r, parametric_parts
from addivortes._interfaces.r_bridge.fits import small_fields
from addivortes._storage import format

Node = dict[str, Any]

NA_INTEGER = np.iinfo(np.int32).min
_ESTIMATORS = ("AddiVortesRegressor", "AddiVortesClassifier")


@dataclasses.dataclass(frozen=True, eq=False)
class Handle:
    """A Python object that R holds. The wrapping keeps reticulate from converting it."""

    value: Any


def from_r(node: Node) -> Any:
    """Return a node's value. R has no scalars, so a vector of length 1 becomes one."""
    kind = node["kind"]
    if kind == "null":
        return None
    if kind == "object":
        return node["handle"].value
    if kind == "parametric":
        return parametric_from_r(**from_r(node["parts"]))
    if kind == "list":
        items = [from_r(item) for item in node["items"]]
        return dict(zip(node["names"], items, strict=True)) if node["names"] else items
    if kind == "frame":
        return table_from_r(node)
    values = vector_from_r(node)
    if node["dim"]:
        return np.asarray(values).reshape(node["dim"], order="F")
    return pd.Series(values).tolist()[0] if len(values) == 1 else values


def table_from_r(node: Node) -> pd.DataFrame:
    """Return a data frame or a matrix as a frame. Columns without a name become X1, X2, ..."""
    if node["kind"] == "frame":
        columns = dict(enumerate(map(vector_from_r, node["items"])))
        frame = pd.DataFrame(columns, index=pd.RangeIndex(node["rows"]), copy=False)
    else:
        frame = pd.DataFrame(from_r(node), copy=False)
    names = node["names"] or [""] * frame.shape[1]
    frame.columns = pd.Index([name or f"X{j}" for j, name in enumerate(names, start=1)])
    if node.get("excludes_lower"):  # as a Surv does
        frame["lower"] = excluding(frame["lower"].to_numpy(), frame["upper"].to_numpy())
    return frame


def vector_from_r(node: Node) -> Any:
    """Return an atomic node's elements as a flat NumPy or pandas array."""
    kind = node["kind"]
    if kind in ("double", "time", "duration"):
        numbers = np.frombuffer(node["data"], "<f8")
        # R's NA is a signalling NaN, on which NumPy's arithmetic would warn.
        numbers[np.isnan(numbers)] = np.nan
        if kind == "duration":
            return pd.to_timedelta(numbers, unit="s")
        if kind == "time":
            times, zone = pd.to_datetime(numbers, unit="s", utc=node["zoned"]), node.get("zone", "")
            return times.tz_convert(zone) if is_zone(zone) else times
        return numbers
    codes = np.frombuffer(node["data"], "<i4")
    missing = codes == NA_INTEGER
    if kind == "integer":
        return np.where(missing, np.nan, codes) if missing.any() else codes
    if kind == "logical":
        return pd.arrays.BooleanArray(codes != 0, missing) if missing.any() else codes != 0
    codes = np.where(missing, 0, codes) - 1
    if kind == "factor":
        return pd.Categorical.from_codes(codes, pd.Index(node["levels"]), node["ordered"])
    return np.array([*node["levels"], None], object)[codes]


def to_r(value: Any) -> Node:
    """Return the node for a result: an ordinary R value where there is one, else a handle."""
    if value is None:
        return {"kind": "null"}
    if isinstance(value, bytes):
        return {"kind": "raw", "data": bytearray(value)}
    if isinstance(value, AddiVortesFit):
        content = bytearray(format.to_bytes(value._record))
        fields, others = small_fields(value)
        saved = {"content": content, "fields": to_r(fields), "others": others}
        if isinstance(family := value._record.options.family, Parametric):
            saved["family"] = to_r(family)  # since the content lacks any function
        return {"kind": "fit", "handle": Handle(value), **saved}
    if isinstance(value, Parametric):
        return {"kind": "parametric", "parts": to_r(parametric_parts(value))}
    if type(value).__name__ in _ESTIMATORS:
        saved = {"type": type(value).__name__, "state": to_r(vars(value))}
        return {"kind": "estimator", "handle": Handle(value), **saved}
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = pd.DataFrame(value)
    if isinstance(value, pd.DataFrame):
        return _frame_to_r(value)
    if isinstance(value, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        return _series_to_r(pd.Series(value))
    if isinstance(value, np.ndarray | np.generic | str | int | float):
        return _array_to_r(np.asarray(value))
    if isinstance(value, dict):
        return _list_to_r(list(value.values()), [str(name) for name in value])
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return _list_to_r(value, value._fields)
    if isinstance(value, list | tuple):
        return _array_to_r(np.fromiter(value, object, len(value)))
    if dataclasses.is_dataclass(value) and not isinstance(value, Handle):
        names = [field.name for field in dataclasses.fields(value) if field.name[0] != "_"]
        return _list_to_r([getattr(value, name) for name in names], names) | {"text": str(value)}
    return {"kind": "object", "handle": value if isinstance(value, Handle) else Handle(value)}


def estimator_from_r(kind: str, node: Node) -> Any:
    """Invert `to_r` for an estimator's attributes, which R keeps in the place of a pickle."""
    if kind not in _ESTIMATORS:
        raise ValueError(f"There is no estimator {kind!r}. Upgrade addivortes.")
    estimator, state = getattr(addivortes, kind)(), from_r(node)
    if "feature_names_in_" in state:
        state["feature_names_in_"] = np.array(state["feature_names_in_"], object, ndmin=1)
    estimator.__setstate__(state)
    return estimator


def _list_to_r(items: Sequence[Any], names: Sequence[str] = ()) -> Node:
    return {"kind": "list", "items": [to_r(item) for item in items], "names": list(names)}


def _frame_to_r(frame: pd.DataFrame) -> Node:
    if frame.index.nlevels > 1 or not frame.index.is_unique or _holds_data(frame.index):
        frame = frame.reset_index()
    columns = [frame.iloc[:, j].reset_index(drop=True) for j in range(frame.shape[1])]
    node = _list_to_r(columns, [str(name) for name in frame.columns])
    return node | {"kind": "frame", "rows": len(frame), "labels": _labels(frame.index)}


def _holds_data(index: pd.Index[Any]) -> bool:
    return index.name is not None and index.inferred_type != "string"


def _labels(index: pd.Index[Any]) -> list[str]:
    """Return names for R. Python's row numbers count from 0, so they are dropped."""
    return [] if pd.api.types.is_integer_dtype(index) else [str(label) for label in index]


def _series_to_r(series: pd.Series[Any]) -> Node:
    if isinstance(series.dtype, pd.CategoricalDtype):
        node = _coded("factor", series.cat.codes.to_numpy(), series.cat.categories)
        node["ordered"] = bool(series.cat.ordered)
    elif isinstance(series.dtype, pd.DatetimeTZDtype):
        node = _array_to_r(series.dt.tz_convert(None).to_numpy())
    elif isinstance(series.dtype, pd.BooleanDtype):
        node = _atomic("logical", series.to_numpy(object, na_value=NA_INTEGER), "<i4")
    else:
        node = _array_to_r(series.to_numpy())
    return node | {"names": _labels(series.index)}


def _array_to_r(array: NDArray[Any]) -> Node:
    flat = array.ravel(order="F")
    kind = flat.dtype.kind
    if kind in "OU":
        node = _objects_to_r(flat.astype(object))
    elif kind == "b":
        node = _atomic("logical", flat, "<i4")
    elif kind in "iu" and bool(np.all((flat > NA_INTEGER) & (flat < -NA_INTEGER))):
        node = _atomic("integer", flat, "<i4")
    elif kind in "Mm":
        elapsed = flat - np.datetime64(0, "s") if kind == "M" else flat
        seconds = elapsed / np.timedelta64(1, "s")
        node = _atomic("time" if kind == "M" else "duration", seconds, "<f8")
    else:
        node = _atomic("double", flat, "<f8")
    return node | {"dim": list(array.shape) if array.ndim > 1 else []}


def _objects_to_r(objects: NDArray[np.object_]) -> Node:
    missing = pd.isna(objects)
    found = pd.api.types.infer_dtype(objects[~missing])
    if found in ("string", "interval"):
        return _coded("text", *pd.factorize(objects))
    if found == "boolean":
        return _atomic("logical", np.where(missing, NA_INTEGER, objects), "<i4")
    if found in ("integer", "floating", "mixed-integer-float"):
        return _array_to_r(np.array(np.where(missing, np.nan, objects).tolist()))
    return _list_to_r(objects.tolist())


def _coded(kind: str, codes: NDArray[Any], levels: Any) -> Node:
    node = _atomic(kind, np.where(codes < 0, NA_INTEGER, codes.astype(np.int64) + 1), "<i4")
    return node | {"levels": [str(level) for level in levels]}


def _atomic(kind: str, values: NDArray[Any], dtype: str) -> Node:
    return {"kind": kind, "data": bytearray(np.ascontiguousarray(values, dtype).data)}
