"""What each interface calls the arguments."""

from collections.abc import Mapping
from typing import Any

# Ours -> theirs. An option that is not listed has its own name.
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
ESTIMATORS = {
    "seed": "random_state",
    "chains": "n_chains",
    "cores": "n_jobs",
    "x": "X",
    "newdata": "X",
    "weights": "sample_weight",
    "fit": "model.fit_",
}


def in_our_names(arguments: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    """Return an interface's `arguments`, renamed by its table of `names`."""
    ours = {theirs: name for name, theirs in names.items()}
    return {ours.get(name, name): value for name, value in arguments.items()}
