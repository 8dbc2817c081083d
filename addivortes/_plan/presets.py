"""The options of the paper's model, and of the automatic one for numbers and for classes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from addivortes._data import RowData
from addivortes._data.rows import KNOWN
from addivortes._families import Task, means_classes
from addivortes._families.choice import CLASS_LINKS, read_family
from addivortes._messages import quoted
from addivortes._plan.options import Options

# None follows the data: see size.py and schedule.py. An option that is not listed is the paper's.
AUTO: Mapping[str, Any] = {
    "family": "auto",
    "mean_members": None,
    "variance_members": 40,
    "soft": None,
    "sparse": None,
    "linear": True,
    "grouped": True,
    "fine": True,
    "adaptive": True,
    "k": "auto",
    "nu": 3.0,
    # Tessellations of one or two columns, with their centres among the data.
    "omega": 1.2,
    "cell_rate": 4.0,
    "centre_sd": 0.35,
    "rank_share": 0.5,
    "missing": "indicate",
    "chains": 4,
    "sweeps": None,
    "burn_in": None,
    "thinning": None,
    "until": "predictions",
}
_OF_NOISE = ("family", "variance_members", "variance_columns", "nu", "q", "initial_sigma")
AUTO_CLASSES: Mapping[str, Any] = {
    **{name: value for name, value in AUTO.items() if name not in _OF_NOISE},
    "omega": 1.5,
}
# The paper's options are the defaults of `Options`.
PRESETS = {"paper": {}, "auto": AUTO, "auto classes": AUTO_CLASSES}


def options_from(preset: str, arguments: Mapping[str, Any], task: Task = "auto") -> Options:
    """Return the preset with those of the `arguments`, under our names, that are options."""
    defaults = PRESETS[preset]
    given = {name: arguments[name] for name in Options.__dataclass_fields__ if name in arguments}
    values = {**defaults, **given}
    if defaults and str(values.get("acceptance")).lower() == "script":
        # The scripts' sampler lacks these three, so their defaults revert to the paper's.
        for name in ("soft", "sparse", "k"):
            if values[name] is None or repr(values[name]) == repr(defaults[name]):
                del values[name]
    return Options(**values, preset=preset, task=task)


def chosen_options(options: Options) -> set[str]:
    """Return the names of the options that differ from their preset's defaults."""
    defaults = vars(options_from(options.preset, {}, options.task))
    return {name for name, value in vars(options).items() if value != defaults[name]}


def automatic_options(row_data: RowData, arguments: Mapping[str, Any]) -> Options:
    """Choose the automatic preset that suits y."""
    of_noise = {name: arguments.get(name) for name in _OF_NOISE}
    asked = ["variance_members"] * bool(of_noise["variance_members"])
    asked += ["variance_columns"] * (of_noise["variance_columns"] is not None)
    family = read_family(of_noise["family"], "family")
    is_measured = asked or any(KNOWN[name].of_counts for name in row_data.known)
    if not means_classes(row_data.y, "measured" if is_measured else "auto", family):
        return options_from("auto", arguments, "regression")
    if asked:
        raise ValueError(
            f"`y` holds classes, which have no noise level. Leave {quoted(asked[0])} out."
        )
    # As in AddiVortes, the prior of the noise is checked, but has no effect on classes.
    Options(**{name: value for name, value in of_noise.items() if value is not None})
    others = {name: value for name, value in arguments.items() if name not in _OF_NOISE}
    others |= {"family": family} if family in CLASS_LINKS else {}
    return options_from("auto classes", others, "classification")
