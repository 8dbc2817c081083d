"""The parts of the error's mixture, at new rows. The model is in _core/outcomes/parts.pyx."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from addivortes._core.outcomes.parts import MAX_LOG_SCALE, SHIFTED, SIDES
from addivortes._core.prediction import student
from addivortes._families.flexible.shape import Shape
from addivortes._families.flexible.support import Array, Support
from addivortes._families.flexible.tables import tail_tables
from addivortes._sampling.terms import MODERATE, Arrays, checked, require


class Part(NamedTuple):
    """Each array is (rows, draws), on the scale of g."""

    weight: Any
    centre: Array
    sd: Array
    side: int = 0  # -1 if all its rows lie on the floor, or 1 on the ceiling
    draws: Any = slice(None)  # those in which it is open, and so has any weight

    def errors(self, z: Array) -> Array:
        if not self.side:
            return np.asarray((z - self.centre) / self.sd)
        is_passed = z > -np.inf if self.side < 0 else z == np.inf
        return np.where(is_passed, np.inf, -np.inf) + np.zeros_like(self.centre)

    def log_likelihood(
        self, low: Array, high: Array, is_exact: NDArray[np.bool_], shape: Shape, tail: Any
    ) -> Array:
        """The log chance of a g(y) between two limits, or in an exact row its log density."""
        start, stop = self.errors(low), self.errors(high)
        if self.side:
            return np.where(start < stop, 0, -np.inf)
        logs, tables = np.empty(start.shape), tail_tables(tuple(shape.degrees.tolist()))
        nu, squared_scale, peak, _ = shape.tail_constants()[tail].T
        squares, some = np.square(start[is_exact]) / squared_scale, np.where(np.isinf(nu), 1, nu)
        fall = np.where(np.isinf(nu), squares, (some + 1) * np.log1p(squares / some)) / 2
        logs[is_exact] = peak - fall - np.log(self.sd[is_exact])

        start, stop = start[~is_exact], stop[~is_exact]
        before, after = (student.beyond(errors, tail, tables) for errors in (start, stop))
        chances = np.where(
            start > 0, before - after, np.where(stop < 0, after - before, 1 - before - after)
        )
        logs[~is_exact] = np.log(np.maximum(chances, 1e-300))
        return logs


def part_names(support: Support) -> list[str]:
    """Return those beside the main one. A bound has a part if some training row lies on it."""
    is_reached = {
        "floor": support.lower is not None and support.lower >= support.least,
        "ceiling": support.upper is not None and support.upper <= support.greatest,
    }
    return [*(name for name in SIDES if is_reached[name]), *SHIFTED]


def predictor_names(support: Support) -> list[str]:
    return [*part_names(support), *(f"{name} shift" for name in SHIFTED)]


def parts_of(
    draws: Arrays,
    names: list[str],
    predictor: Callable[[int, int], Array],
    main: Part,
    bounds: Mapping[int, Any],
) -> list[Part]:
    """Return those that some of the family's `draws` have, and last the main one.

    `predictor` gives the draws of one of theirs, where the part at some place is open.
    `bounds` hold g at each side's, if it stands.
    """
    if "open" not in draws or not draws["open"].any():
        return [main]
    levels, shifts, log_scales = draws["parts"].transpose(1, 2, 0)
    parts, reach = [], np.ones_like(main.centre)
    for place, is_open in enumerate(draws["open"].T):
        side = SIDES.get(names[place], 0)
        # The review drops a bound only if its part has next to no rows.
        if not is_open.any() or (side and side not in bounds):
            continue
        own = slice(None) if is_open.all() else np.flatnonzero(is_open)
        weight = np.zeros_like(reach)
        weight[:, own] = reach[:, own] * ndtr(levels[place, own] + predictor(place, place)[:, own])
        if side:
            centre = side * np.maximum(side * main.centre, side * bounds[side])
        else:
            shift = shifts[place] + predictor(place + len(SHIFTED), place)
            centre = main.centre + draws["unit"] * shift
        parts.append(Part(weight, centre, main.sd * np.exp(log_scales[place]), side, own))
        reach = reach - weight
    return [*parts, main._replace(weight=reach)]


def chances_of_bounds(parts: list[Part]) -> Array:
    """Return the weights of the floor's part and of the ceiling's, as (2, rows, draws)."""
    chances = np.zeros((2, *parts[0].centre.shape))
    for part in parts:
        if part.side:
            chances[int(part.side > 0)] = part.weight
    return chances


def log_mixture(parts: list[Part], logs_in: Callable[[Part], Array]) -> Array:
    """Return the log of the weighted sum of something, from its log in each part."""
    if len(parts) == 1:
        return logs_in(parts[0])
    with np.errstate(divide="ignore"):
        return np.asarray(reduce(np.logaddexp, (np.log(p.weight) + logs_in(p) for p in parts)))


def latent_moments(parts: list[Part]) -> tuple[Array, Array]:
    """Return each draw's mean and variance of g(y), but for the tails."""
    if len(parts) == 1:
        return parts[0].centre, np.square(parts[0].sd)
    mean = sum(part.weight * part.centre for part in parts)
    variance = sum(part.weight * (part.sd**2 + (part.centre - mean) ** 2) for part in parts)
    return np.asarray(mean), np.asarray(variance)


def chosen_parts(parts: list[Part], picks: NDArray[np.intp], variates: Array) -> Part:
    """Return, for each of the picked draws, the part that a uniform variate selects."""

    def picked(each: Any) -> Array:
        return np.take_along_axis(np.broadcast_to(each, parts[0].centre.shape), picks, 1)

    centre, sd, left = picked(parts[-1].centre), picked(parts[-1].sd), variates
    for part in parts[:-1]:
        weight = picked(part.weight)
        is_own, left = (left >= 0) & (left < weight), left - weight
        centre = np.where(is_own, part.side * np.inf if part.side else picked(part.centre), centre)
        sd = np.where(is_own, picked(part.sd), sd)
    return Part(1.0, centre, sd)


def check_draws(draws: Arrays, count: int, parts: int) -> None:
    checked(draws, "open", np.uint8, count, parts, within=(0, 1))
    checked(draws, "unit", np.float64, count, within=(1e-30, 1e15))
    parameters = checked(draws, "parts", np.float64, count, 3, parts, within=MODERATE)
    require(np.all(np.abs(parameters[:, 2]) <= MAX_LOG_SCALE), "parts")


def check_state(state: Arrays, rows: int, parts: int) -> None:
    checked(state, "labels", np.uint8, None, within=(0, parts))
    length = rows if state["open"].any() else 0
    checked(state, "part_values", np.float32, parts + len(SHIFTED), length, within=MODERATE)
