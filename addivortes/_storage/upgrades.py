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
    """Version 3 only adds to version 2, but a reader of version 2 would ignore what it adds."""


_STEPS = [_from_1, _from_2]
FORMAT_VERSION = len(_STEPS) + 1


def upgrade(header: Header, arrays: Arrays) -> None:
    """Bring a file's content up to date, in place. The header keeps its `format_version`."""
    for step in _STEPS[header["format_version"] - 1 :]:
        step(header, arrays)
