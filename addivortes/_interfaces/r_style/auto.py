"""The estimators' defaults behind an R-style call."""

from __future__ import annotations

import re
from typing import Any

import pandas as pd

from addivortes import _checks
from addivortes._data.tables import unwrap
from addivortes._data.vectors import as_vector, is_censored
from addivortes._families import Task, means_classes
from addivortes._families.choice import Family, read_family
from addivortes._fit.fit import AddiVortesFit
from addivortes._fit.spelling import PACKAGE
from addivortes._interfaces.r_style.formulas import fit_either_way
from addivortes._interfaces.scikit.classifier import AddiVortesClassifier
from addivortes._interfaces.scikit.regressor import AddiVortesRegressor
from addivortes._public import public
from addivortes._sampling.settings import Settings

# Argument -> the estimators' parameter.
_PARAMETERS = {argument: field for field, argument in PACKAGE.items()} | {
    "seed": "random_state",
    "chains": "n_chains",
    "cores": "n_jobs",
    "cat.onehot": "cat_onehot",
}


@public
def AutoAddiVortes(
    y: Any,
    x: Any = None,
    *,
    data: Any = None,
    family: str | Family = "auto",
    weights: Any = None,
    seed: int | None = None,
    showProgress: bool | None = None,
    **options: Any,
) -> AddiVortesFit:
    """Fit any kind of y with the best defaults, which are those of the estimators.

    Text, unordered categories, booleans and 0/1 numbers are classified, as by
    `AddiVortesClassifier`. Anything else goes to `AddiVortesRegressor`, which learns the mean,
    the noise level and the shape of y. Missing covariates need no filling.

    Parameters
    ----------
    y, x, data, weights, seed, showProgress
        As in `AddiVortes`.
    family : {"auto", "normal", "student", "count", "ordinal"} or Family, default "auto"
        The kind of response. Printing the fit shows what "auto" chose.
    **options
        Any other argument of `AddiVortes`, such as `m`, `totalMCMCIter`, `chains`, `cores` or
        `variance_columns`, or any parameter of the estimator. It replaces that one default.

    Returns
    -------
    AddiVortesFit

    Examples
    --------
    >>> import pandas as pd
    >>> from addivortes import AutoAddiVortes, simulate_friedman
    >>> x, y, _, _ = simulate_friedman(100, case=2, p=5, seed=1)
    >>> table = pd.DataFrame(x, columns=list("abcde")).assign(y=y)
    >>> fit = AutoAddiVortes("y ~ . - e", data=table, m=20, totalMCMCIter=100, chains=1, seed=1)
    >>> fit.predict(table[:3], "quantile", (0.05, 0.95), "prediction").shape
    (3, 2)
    """
    if options.get("cores") is not None:  # `n_jobs` would take a negative number
        options["cores"] = _checks.whole(options["cores"], "cores", 1)
    options |= {} if seed is None else {"seed": seed}
    options |= {} if "progress" in options else {"showProgress": showProgress}
    spelt: dict[str, str] = {}
    for name in options:
        if (first := spelt.setdefault(_PARAMETERS.get(name, name), name)) != name:
            raise TypeError(f"`{first}` and `{name}` are one argument. Give only one.")
    parameters = {parameter: options[name] for parameter, name in spelt.items()}

    def fit(y: Any, x: Any, weights: Any) -> AddiVortesFit:
        # The estimators want a table and a vector. Only pandas' own objects may bring an index.
        if not is_censored(y) and unwrap(y, "y").ndim == 2:
            vector = pd.Series(as_vector(y, "y"))
            y = vector if isinstance(y, pd.DataFrame) else vector.array
        if isinstance(column := unwrap(x, "x"), pd.Series):
            x = (
                column.to_frame()
                if isinstance(x, pd.Series)
                else {column.name or "x0": column.array}
            )
        elif column.ndim == 1:
            x = column.reshape(-1, 1)
        estimator = _estimator(y, read_family(family, "family"), parameters)
        estimator._continuation = "fit = fit.extend(y, x, {draws}{weights})"
        return estimator.fit(x, y, weights).fit_  # type: ignore[no-any-return]

    try:
        return fit_either_way(fit, y, x, weights, data)
    except (TypeError, ValueError) as error:
        names = {parameter: name for name, parameter in _PARAMETERS.items() if "." not in name}
        names |= spelt | {"X": "x", "sample_weight": "weights"}
        error.args = (re.sub(r"(?<=`)\w+(?=`)", lambda n: names.get(n[0], n[0]), str(error)),)
        raise


def _estimator(y: Any, family: str | Family, parameters: dict[str, Any]) -> Any:
    regressor, classifier = AddiVortesRegressor(family=family), AddiVortesClassifier()
    for name in parameters.keys() - regressor.get_params().keys() - classifier.get_params().keys():
        raise TypeError(f"There is no argument `{name}`. The options are those of AddiVortes.")
    is_asked = {
        "variance_members": parameters.get("variance_members"),
        "variance_columns": parameters.get("variance_columns") is not None,
    }
    noise = [name for name, asked in is_asked.items() if asked]
    task: Task = "measured" if noise else "auto"
    if not means_classes(y, task, family):
        return regressor.set_params(**parameters)
    if noise:
        raise ValueError(f"`y` holds classes, which have no noise level. Leave `{noise[0]}` out.")
    # As in AddiVortes, the prior of the noise is checked, but has no effect on classes.
    own = classifier.get_params()
    Settings(**{n: value for n, value in parameters.items() if n not in own and value is not None})
    return classifier.set_params(**{n: value for n, value in parameters.items() if n in own})
