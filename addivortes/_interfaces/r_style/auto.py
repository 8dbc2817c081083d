"""The automatic model behind an R-style call."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from addivortes._data import Data
from addivortes._data.options import Groups
from addivortes._families.choice import Family, Parametric
from addivortes._fit.fit import AddiVortesFit
from addivortes._interfaces.names import ESTIMATORS, PACKAGE, in_our_names
from addivortes._interfaces.r_style.formulas import ModelFrame
from addivortes._messages import called_with
from addivortes._plan.options import Options
from addivortes._plan.presets import automatic_options
from addivortes._public import public
from addivortes._record.record import FitRecord
from addivortes._runtime.parallel import cores_of_jobs
from addivortes._training import train

_OPTIONS = Options.__dataclass_fields__.keys() - {"preset", "task", "treatment", "groups"}
# Each name that a caller may use -> ours.
_OUR_NAMES = {"cat.onehot": "cat_onehot"} | {
    names.get(name, name): name for names in ({}, PACKAGE, ESTIMATORS) for name in _OPTIONS
}


@public
def AutoAddiVortes(
    y: Any,
    x: Any = None,
    *,
    data: Any = None,
    family: str | Family | Parametric = "auto",
    weights: Any = None,
    offset: Any = None,
    exposure: Any = None,
    trials: Any = None,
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
    y, x, data, weights, offset, exposure, trials, seed, showProgress
        As in `AddiVortes`.
    family : str, Family or Parametric, default "auto"
        The kind of response, as in `AddiVortes`. Printing the fit shows what "auto" chose.
    **options
        Any other argument of `AddiVortes`, such as `m`, `totalMCMCIter`, `chains`, `cores` or
        `monotone`, or any parameter of the estimator. It replaces that one default.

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
    arguments = dict(locals())
    options |= {"family": family} | ({} if seed is None else {"seed": seed})
    options |= {} if "progress" in options else {"showProgress": showProgress}
    options, names = read_options(options)
    with called_with(names=names):
        return fit_automatically(ModelFrame.of(arguments), options)


def read_options(given: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, str]]:
    """Return options that came under any interface's names, under ours; and the caller's names."""
    options = {"family": "auto", **given}
    used: dict[str, str] = {}
    for name in options:
        if name not in _OUR_NAMES:
            raise TypeError(f"There is no argument `{name}`. The options are those of AddiVortes.")
        if (first := used.setdefault(_OUR_NAMES[name], name)) != name:
            raise TypeError(f"`{first}` and `{name}` are one argument. Give only one.")
    if "n_jobs" in options:
        options["n_jobs"] = cores_of_jobs(options["n_jobs"])
    return in_our_names(options, used), PACKAGE | used


def fit_automatically(frame: ModelFrame, options: dict[str, Any]) -> AddiVortesFit:
    def fit(data: Data, groups: Groups) -> FitRecord:
        return train(data, automatic_options(data.row_data, options | {"groups": groups}))

    return frame.fitted(fit)
