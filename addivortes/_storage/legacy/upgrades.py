"""The steps from each earlier version of the format to the next. They use no internal class.

A step never changes once it is released.
"""

from __future__ import annotations

from typing import Any

import numpy as np

Header = dict[str, Any]
Arrays = dict[str, Any]

_MOVES_OF_1 = (
    "add_centre remove_centre add_column remove_column redraw_centre swap_column nudge_centre "
    "rescale_softness"
)
_RENAMED_IN_3 = {
    "offset": "intercept",
    "initial_level": "initial_variance",
    "level_degrees": "noise_degrees",
    "level_scale": "noise_scale",
    "members": "size",
    "shrinkage_degrees": "scale_degrees",
    "reaches_zero": "half_t",
    "member_spread": "own_spread",
    "overshoot": "overrelaxation",
    "joint_chance": "joint_chance",
    "busy_gain": "random_scan_below",
}
# Up to version 2, each kind of ensemble also had the fields of the others.
_HARD_FIELDS = "value_variance scale_degrees half_t"
_FIELDS_IN_3 = {
    "hard": _HARD_FIELDS,
    "soft": f"{_HARD_FIELDS} softness log_softness_sd softness_spread",
    "grouped": f"{_HARD_FIELDS} own_spread common_spread amplitude_degrees",
    "variance": "degrees scale strength",
}
# The dimensions and the type of each of its arrays.
_OF_RATE = {"latents": (2, "f4"), "residuals": (2, "f4"), "weights": (1, "f4")}
_OF_RATE |= {"usual_means": (1, "f8"), "dispersions": (2, "f8")}
STEPS_OF_2 = {
    **{"local_chance": 0.3, "soft_local_chance": 0.5, "softness_chance": 0.12},
    **{"small_local_size": 0.1, "large_local_size": 0.35, "softness_size": 1.0},
    **{"joint_chance": 0.0, "joint_size": 20, "renewal_chance": 0.5, "overrelaxation": 0.0},
    **{"random_scan_below": 0.0, "least_scan_chance": 0.2},
    **{"slopes_per_sweep": 100, "rescaling_size": 0.15},
}


def _from_1(header: Header, arrays: Arrays) -> None:
    """Name the family, the terms and the moves, and give each term its own state."""
    if header["kind"] == "fit":
        response, prior, training = header["response"], header["prior"], header["training"]
        classes = prior.pop("classes")
        prior |= {"outputs": max(classes - 1, 1), "value_range": 3.0 if classes else 0.5}
        for term in filter(None, [*prior["mean"], prior["variance"]]):
            kind = term.pop("family")
            term |= {"term": "ensemble", "kind": "hard" if kind == "mean" else kind}
        response["family"] = "normal" if response["levels"] is None else "probit"
        training["score"] = training["accuracy" if classes else "rmse"]

    for chain in {name.partition("/")[0] for name in arrays if "/" in name}:
        own = {n.partition("/")[2]: arrays.pop(n) for n in [*arrays] if n.startswith(f"{chain}/")}
        for name, dtype in {"column_weights": np.float64, "latents": np.float32}.items():
            if (own[name].ndim, own[name].dtype) != (2, dtype):  # they may be dropped below
                raise ValueError(f"the array {name!r} has a wrong type or shape")
        counts = own.pop("move_counts").transpose(1, 0, 2)
        own |= {f"moves.{m}": each for m, each in zip(_MOVES_OF_1.split(), counts, strict=True)}
        for index, variance in enumerate(own.pop("value_variances")):
            own[f"last.{index}.value_variance"] = np.array([variance])
        for index, weights in enumerate(own.pop("column_weights")):
            own |= {f"last.{index}.column_weights": weights} if weights.any() else {}
        own |= {f"last.{name}": own.pop(name) for name in ("generator", "fitted_sums")}
        own |= {f"last.family.{name}": own.pop(name) for name in ("residuals", "latents")}
        if not own["last.family.latents"].size:
            del own["last.family.latents"]
        arrays |= {f"{chain}/{n.replace('ensembles.', 'draws.')}": a for n, a in own.items()}


def _from_2(header: Header, arrays: Arrays) -> None:
    """Part the options, the prior, the sampler's steps and the schedule, and name the ensembles.

    The burn-in of a fit is over, and checkpoints.py gives a checkpoint its plan, so
    neither needs phases.
    """
    options = header.pop("settings")
    header["options"] = options.pop("encoding") | options
    lengths = ("chains", "sweeps", "burn_in", "thinning")
    header["schedule"] = {name: options[name] for name in lengths} | {"phases": {}}
    if header["kind"] != "fit":
        return
    header["steps"] = steps = dict(STEPS_OF_2)
    header["prior"] = prior = _renamed(header["prior"])
    for term in filter(None, [*prior["mean"], prior["variance"], *prior.get("level_noise", ())]):
        for name in ("overshoot", "joint_chance", "busy_gain"):
            steps[_RENAMED_IN_3[name]] = max(steps[_RENAMED_IN_3[name]], term.pop(name, 0))
        if term["term"] == "ensemble":
            kind = term.pop("kind")
            kind = "grouped" if kind == "hard" and term.get("level_column") is not None else kind
            old = _renamed(term)
            unused = set(" ".join(_FIELDS_IN_3.values()).split()) - set(_FIELDS_IN_3[kind].split())
            term.clear()
            term |= {name: old[name] for name in old.keys() - unused - {"wait"}} | {"term": kind}


def _from_3(header: Header, arrays: Arrays) -> None:
    """Make f a predictor. Let a checkpoint say if its fit will have drift."""
    header["schedule"].pop("patience", None)
    if header["kind"] != "fit":
        header["has_drift"] = begun_in(header) == 3
    if "prior" not in header:  # a checkpoint of an earlier version
        return
    prior = header["prior"]
    own = {"terms": prior.pop("mean"), "intercept": prior.pop("intercept", 0.0)}
    prior["predictors"] = [own | {"name": "f"}]
    for name in ("dispersion_steps", "size_share"):
        header["steps"].pop(name, None)
    if header["response"]["family"] == "rate":
        _rate_from_3(header, arrays)


def _rate_from_3(header: Header, arrays: Arrays) -> None:
    """Make each dispersion a constant predictor, and start the exact step where a chain stopped."""

    def taken(part: str, name: str) -> Any:
        array = arrays.pop(f"{part}.family.{name}")
        if (array.ndim, array.dtype) != _OF_RATE[name]:
            raise ValueError(f"the array {name!r} has a wrong type or shape")
        return array

    predictors, count = header["prior"]["predictors"], 2 + header["response"]["has_zeros"]
    first, starts = len(predictors[0]["terms"]), 2 * np.log([0.3, 0.3, 1.0])
    for name in ("b", "a", "parts")[:count]:
        predictors.append({"name": name, "terms": [{"term": "constant", "scale": 2.0}]})
    header["steps"]["overrelaxation"] = 0.0
    for name in [name for name in arrays if "/moves." in name]:
        arrays[name] = np.pad(arrays[name], [(0, count), (0, 0)])
    for name in [name for name in arrays if name.endswith(".family.dispersions")]:
        part = name.removesuffix(".family.dispersions")
        constants = taken(part, "dispersions") - starts
        for index in range(count):
            arrays[f"{part}.{first + index}.values"] = constants[:, index].copy()
        if part.endswith("/last"):
            old = {n: taken(part, n) for n in _OF_RATE if n != "dispersions"}
            f = old["latents"] - old["residuals"]
            values = np.vstack([f, np.repeat(constants.T[:count], f.shape[1], 1)]).astype("f4")
            state = {"values": values, "centres": values, "spreads": np.full_like(values, 0.1)}
            state |= {"tuning": np.zeros((count + 1, 2)), "tuned": np.zeros(1, np.int64)}
            arrays |= {f"{part}.family.{n}": array for n, array in state.items()}


def begun_in(header: Header) -> int:
    """Return the version in which the run of a checkpoint up to version 3 began."""
    version = header.get("begun_in", header["format_version"])
    if type(version) is not int or not 1 <= version <= 3:
        raise ValueError(f"it cannot have begun in version {version!r}")
    return version


def _renamed(record: Header) -> Header:
    return {_RENAMED_IN_3.get(name, name): value for name, value in record.items()}


_STEPS = [_from_1, _from_2, _from_3]
FORMAT_VERSION = len(_STEPS) + 1


def upgrade(header: Header, arrays: Arrays) -> None:
    """Bring a file's content up to date, in place. The header keeps its `format_version`."""
    for step in _STEPS[header["format_version"] - 1 :]:
        step(header, arrays)
