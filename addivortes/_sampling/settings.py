"""The one declaration of every option of a fit."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any, Literal

import numpy as np

from addivortes import _checks
from addivortes._data import EncodingOptions
from addivortes._families.choice import Family, read_family

MAX_MEMBERS = 100_000
MAX_SWEEPS = 2**31 - 1
MAX_CHAINS = 10_000
# A tessellation holds at most 255 cells, which a Poisson count at this rate does not reach.
MAX_CELL_RATE = 100
# Keeps squared prior scales well inside the range of float32.
_SCALE = partial(_checks.number, at_least=1e-6, at_most=1e6)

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


def _encoding_options(value: object, name: str) -> EncodingOptions:
    if not isinstance(value, EncodingOptions):
        raise TypeError(f"`{name}` must be EncodingOptions, not {value!r}.")
    return value


def _option(default: Any, check: _Check) -> Any:
    return field(default_factory=lambda: default, metadata={"check": check})


@dataclass(frozen=True)
class Settings:
    """Valid options, in plain Python types. Front doors build them with `create`.

    A file from before an option existed gets its default here, so that default must give the
    behaviour of that time, and never changes. What users get by default is in the doors.
    """

    mean_members: int = _option(200, partial(_checks.whole, minimum=1, maximum=MAX_MEMBERS))
    variance_members: int = _option(0, partial(_checks.whole, maximum=MAX_MEMBERS))
    sweeps: int = _option(1200, partial(_checks.whole, minimum=1, maximum=MAX_SWEEPS))
    burn_in: int = _option(200, _checks.whole)
    thinning: int = _option(1, partial(_checks.whole, minimum=1))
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
    # share of the mean members that have soft cells
    soft: float = _option(0.0, _soft_share)
    sparse: bool = _option(False, _checks.flag)
    variance_columns: tuple[str | int, ...] | None = _option(None, _optional(_columns))
    encoding: EncodingOptions = _option(EncodingOptions(), _encoding_options)
    family: str | Family = _option("normal", read_family)
    adaptive: bool = _option(False, _checks.flag)
    chains: int = _option(1, partial(_checks.whole, minimum=1, maximum=MAX_CHAINS))
    seed: int | None = _option(None, _checks.seed)
    cores: int | None = _option(None, _optional(partial(_checks.whole, minimum=1)))
    progress: bool | None = _option(None, _optional(_checks.flag))
    checkpoint: str | None = _option(None, _optional(_checks.path))

    def __post_init__(self) -> None:
        for name, value in _validated(vars(self), {}).items():
            object.__setattr__(self, name, value)

    @classmethod
    def create(cls, spelling: Mapping[str, str], **options: Any) -> Settings:
        """Build settings, with errors that call each field by its name in `spelling`."""
        return cls(**_validated({**vars(cls()), **options}, spelling))

    @property
    def draws(self) -> int:
        """The number of draws that each chain keeps."""
        return (self.sweeps - self.burn_in) // self.thinning


def _validated(options: Mapping[str, Any], spelling: Mapping[str, str]) -> dict[str, Any]:
    checks = {option.name: option.metadata["check"] for option in fields(Settings)}
    if unknown := options.keys() - checks.keys():
        raise TypeError(f"Unknown settings {sorted(unknown)}; the known ones are {list(checks)}.")
    names = {key: spelling.get(key, key) for key in checks}
    values = {key: check(options[key], names[key]) for key, check in checks.items()}
    _check_together(values, {key: f"`{name}`" for key, name in names.items()})
    return values


def _check_together(values: Mapping[str, Any], names: Mapping[str, str]) -> None:
    sweeps, burn_in = values["sweeps"], values["burn_in"]
    if burn_in >= sweeps:
        raise ValueError(
            f"{names['burn_in']} ({burn_in}) must be below {names['sweeps']} ({sweeps}), "
            "which includes it. Shorten the burn-in or raise the total."
        )
    if values["thinning"] > sweeps - burn_in:
        raise ValueError(
            f"{names['thinning']} ({values['thinning']}) would keep none of the "
            f"{sweeps - burn_in} sweeps after burn-in. Lower it, or raise {names['sweeps']}."
        )
    if values["variance_members"] and values["nu"] <= 2:
        raise ValueError(
            f"{names['nu']} must be above 2 with a variance ensemble, not {values['nu']:g}. "
            f"Raise it, or set {names['variance_members']} to 0 for constant variance."
        )
    if values["variance_columns"] is not None and not values["variance_members"]:
        raise ValueError(
            f"{names['variance_columns']} needs a variance ensemble. "
            f"Set {names['variance_members']} above 0 (40 is usual), or leave the columns out."
        )
    if values["acceptance"] == "script":
        extended = {"soft": values["soft"], "sparse": values["sparse"], "k": values["k"] == "auto"}
        for key in filter(extended.get, extended):
            asked = "='auto'" if key == "k" else ""
            raise ValueError(
                f"{names[key]}{asked} is not part of the research scripts' sampler. "
                f"Set {names['acceptance']} to 'exact' to use it."
            )
