"""The one declaration of every option of a fit."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any, Literal

import numpy as np

from addivortes import _checks
from addivortes._data import EncodingOptions
from addivortes._families import Task
from addivortes._families.choice import Choice, read_family
from addivortes._messages import quoted
from addivortes._sampling.ensembles import MAX_TESSELLATIONS
from addivortes._sampling.steps import MAX_CHAINS, MAX_SWEEPS, Schedule

# A tessellation holds at most 255 cells, which a Poisson count at this rate does not reach.
MAX_CELL_RATE = 100
# Keeps squared prior scales well inside the range of float32.
_SCALE = partial(_checks.number, at_least=1e-6, at_most=1e6)

# Under an automatic preset these may be None, and then follow the data.
_FROM_DATA = ("mean_members", "soft", "sparse", "sweeps", "burn_in", "thinning")

_Check = Callable[[Any, str], Any]


def _optional(check: _Check) -> _Check:
    return lambda value, name: None if value is None else check(value, name)


def _shrinkage(value: object, name: str) -> float | str:
    if not isinstance(value, str):
        return _SCALE(value, name)
    if value.lower() != "auto":
        raise ValueError(f"`{name}` must be a positive number or 'auto', not {value!r}.")
    return "auto"


def _soft_share(value: object, name: str) -> float:
    if isinstance(value, bool | np.bool_):
        return float(value)
    try:
        return _checks.number(value, name, at_least=0, at_most=1)
    except (TypeError, ValueError) as error:
        message = f"`{name}` must be True, False or a share from 0 to 1, not {value!r}."
        raise type(error)(message) from None


def _columns(value: object, name: str) -> tuple[str | int, ...]:
    single = isinstance(value, str | bytes) or not isinstance(value, Iterable)
    entries: list[Any] = [value] if single else list(value)  # type: ignore[call-overload]
    if not entries:
        raise ValueError(f"`{name}` is empty. Name at least one column, or pass None for all.")
    try:
        return tuple(str(e) if isinstance(e, str) else _checks.whole(e, name) for e in entries)
    except (TypeError, ValueError) as error:
        message = f"`{name}` must hold column names, or positions counted from 0, not {value!r}."
        raise type(error)(message) from None


def _option(default: Any, check: _Check) -> Any:
    return field(default=default, metadata={"check": check})


@dataclass(frozen=True, kw_only=True)
class Options(EncodingOptions):
    """Valid options, in plain Python types, under the estimators' names.

    The defaults are the paper's. A file from before an option existed gets its default here, so
    that default must give the behaviour of that time, and never changes.
    """

    preset: str = "paper"
    task: Task = "auto"
    treatment: tuple[str, ...] = ()  # the columns whose effect `treatment_effect` will ask for
    mean_members: int | None = _option(
        200, partial(_checks.whole, minimum=1, maximum=MAX_TESSELLATIONS)
    )
    variance_members: int = _option(0, partial(_checks.whole, maximum=MAX_TESSELLATIONS))
    sweeps: int | None = _option(1200, partial(_checks.whole, minimum=1, maximum=MAX_SWEEPS))
    burn_in: int | None = _option(200, _checks.whole)
    thinning: int | None = _option(1, partial(_checks.whole, minimum=1))
    until: Literal["predictions", "posterior"] = _option(
        "posterior", partial(_checks.choice, options=("predictions", "posterior"))
    )
    nu: float = _option(6.0, partial(_checks.number, above=0, at_most=1e9))
    q: float = _option(0.85, partial(_checks.number, above=0, below=1))
    k: float | Literal["auto"] = _option(3.0, _shrinkage)
    centre_sd: float = _option(0.8, _SCALE)
    omega: float | None = _option(None, _optional(partial(_checks.number, above=0)))
    cell_rate: float = _option(5.0, partial(_checks.number, above=0, at_most=MAX_CELL_RATE))
    initial_sigma: Literal["linear", "naive"] = _option(
        "linear", partial(_checks.choice, options=("linear", "naive"))
    )
    acceptance: Literal["exact", "script"] = _option(
        "exact", partial(_checks.choice, options=("exact", "script"))
    )
    soft: float | None = _option(0.0, _soft_share)  # a share of the mean's tessellations
    linear: bool = _option(False, _checks.flag)
    fine: bool = _option(False, _checks.flag)
    sparse: bool | None = _option(False, _checks.flag)
    variance_columns: tuple[str | int, ...] | None = _option(None, _optional(_columns))
    family: Choice = _option("normal", read_family)
    adaptive: bool = _option(False, _checks.flag)
    chains: int = _option(1, partial(_checks.whole, minimum=1, maximum=MAX_CHAINS))
    seed: int | None = _option(None, _checks.seed)
    cores: int | None = _option(None, _optional(partial(_checks.whole, minimum=1)))
    progress: bool | None = _option(None, _optional(_checks.flag))
    checkpoint: str | None = _option(None, _optional(_checks.path))

    def __post_init__(self) -> None:
        super().__post_init__()
        for option in fields(self):
            name, value = option.name, getattr(self, option.name)
            follows_data = value is None and name in _FROM_DATA and self.preset != "paper"
            if "check" in option.metadata and not follows_data:
                vars(self)[name] = option.metadata["check"](value, name)
        if self.sweeps is not None:
            Schedule(self.chains, self.sweeps, self.burn_in or 0, self.thinning or 1)
        if self.variance_members and self.nu <= 2:
            raise ValueError(
                f"`nu` must be above 2 with a variance ensemble, not {self.nu:g}. "
                f"Raise it, or set {quoted('variance_members')} to 0 for constant variance."
            )
        if self.variance_columns is not None and not self.variance_members:
            raise ValueError(
                f"`variance_columns` needs a variance ensemble. Set {quoted('variance_members')} "
                "above 0 (40 is usual), or leave the columns out."
            )
        extensions = {"`soft`": self.soft, "`sparse`": self.sparse, "`k`='auto'": self.k == "auto"}
        extensions["`monotone`"] = bool(self.monotone)
        for name in filter(extensions.get, extensions if self.acceptance == "script" else ()):
            raise ValueError(
                f"{name} is not part of the research scripts' sampler. "
                "Set `acceptance` to 'exact' to use it."
            )
