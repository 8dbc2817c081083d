"""How the R package and the research scripts spell the settings."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from addivortes._data import EncodingOptions
from addivortes._sampling.settings import Settings

# Field of Settings -> argument. A field that is not listed has its own name.
_SHARED = {
    "mean_members": "m",
    "variance_members": "m_var",
    "centre_sd": "sd",
    "omega": "Omega",
    "progress": "showProgress",
}
PACKAGE = _SHARED | {
    "sweeps": "totalMCMCIter",
    "burn_in": "mcmcBurnIn",
    "cell_rate": "LambdaRate",
    "initial_sigma": "InitialSigma",
    "cat_scaling": "catScaling",
}
SCRIPT = _SHARED | {
    "sweeps": "max_iter",
    "cell_rate": "lambda_rate",
    "initial_sigma": "IntialSigma",
}


def settings_from(arguments: Mapping[str, Any], spelling: Mapping[str, str]) -> Settings:
    """Pick the settings out of a door's arguments; those that it lacks keep their defaults."""

    def given(cls: type[Settings | EncodingOptions]) -> dict[str, Any]:
        names = {field: spelling.get(field, field) for field in cls.__dataclass_fields__}
        return {field: arguments[name] for field, name in names.items() if name in arguments}

    encoding = EncodingOptions(**given(EncodingOptions))
    return Settings.create(spelling, encoding=encoding, **given(Settings))
