"""The fitting functions of the authors' R package, with its argument names, order and defaults."""

from __future__ import annotations

import dataclasses
import functools
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, ParamSpec

from addivortes._data import Data
from addivortes._data.options import Groups
from addivortes._families import learn_family, means_classes
from addivortes._families.choice import Family, Parametric
from addivortes._fit.fit import AddiVortesFit
from addivortes._interfaces.names import PACKAGE, in_our_names
from addivortes._interfaces.r_style.formulas import ModelFrame
from addivortes._messages import called_with
from addivortes._plan.presets import options_from
from addivortes._public import public
from addivortes._record.record import FitRecord
from addivortes._training import train

_Arguments = ParamSpec("_Arguments")

_NOT_FOR_CLASSES = (
    "`y` holds classes (text, categories, booleans or only 0 and 1), which have no noise level to "
    "model. To classify, call AddiVortes(y, x), without `m_var`. To treat 0 and 1, or ordered "
    "levels, as measurements, pass family='auto'."
)


def _accept_dotted_name(
    function: Callable[_Arguments, AddiVortesFit],
) -> Callable[_Arguments, AddiVortesFit]:
    """Accept R's `cat.onehot`, which no Python signature can hold."""

    @functools.wraps(function)
    def renamed(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> AddiVortesFit:
        if "cat.onehot" in kwargs:
            if "cat_onehot" in kwargs:
                raise TypeError("`cat.onehot` and `cat_onehot` are one argument. Give only one.")
            kwargs["cat_onehot"] = kwargs.pop("cat.onehot")
        return function(*args, **kwargs)

    return renamed


@public
@_accept_dotted_name
def AddiVortes(
    y: Any,
    x: Any = None,
    m: float = 200,
    totalMCMCIter: float = 1200,
    mcmcBurnIn: float = 200,
    nu: float = 6,
    q: float = 0.85,
    k: float | Literal["auto"] = 3,
    sd: float = 0.8,
    Omega: float | None = None,
    LambdaRate: float = 5,
    InitialSigma: str = "Linear",
    thinning: float = 1,
    metric: str | Sequence[str] = "E",
    members: Sequence[float] | None = None,
    catScaling: float = 1,
    cat_onehot: bool = True,
    showProgress: bool | None = None,
    *,
    m_var: float = 0,
    seed: int | None = None,
    chains: float = 1,
    cores: float | None = None,
    acceptance: str = "exact",
    variance_columns: str | int | Sequence[str | int] | None = None,
    weights: Any = None,
    missing: str = "error",
    soft: bool | float = False,
    sparse: bool = False,
    rank_share: float = 0.0,
    checkpoint: str | os.PathLike[str] | None = None,
    family: str | Family | Parametric = "normal",
    linear: bool = False,
    grouped: bool = False,
    fine: bool = False,
    adaptive: bool = False,
    data: Any = None,
    offset: Any = None,
    exposure: Any = None,
    trials: Any = None,
    monotone: Mapping[str | int, int] | None = None,
) -> AddiVortesFit:
    """Fit a sum of Voronoi tessellations, for regression or classification.

    Parameters
    ----------
    y : array-like of shape (rows,), or a formula
        The response. Text, categories, booleans and 0/1 numbers mean classification. A formula,
        such as "price ~ . - id + log(mileage)", takes the response and the covariates from `data`.
    x : array-like or data frame of shape (rows, columns)
        The covariates. Text and categorical columns are categories.
    m : int, default 200
        Tessellations in the mean.
    totalMCMCIter : int, default 1200
        Sweeps per chain, burn-in included.
    mcmcBurnIn : int, default 200
        Sweeps discarded at the start of each chain.
    nu, q : float, default 6 and 0.85
        The prior of the noise: its degrees of freedom, and the chance that the noise is below
        the estimate from `InitialSigma`.
    k : float or "auto", default 3
        Shrinkage of the mean; larger is stronger. "auto" learns it.
    sd : float, default 0.8
        Prior standard deviation of a centre's coordinates. Each covariate has range 1.
    Omega : float, optional
        About how many covariates a tessellation uses. By default min(3, columns).
    LambdaRate : float, default 5
        Prior mean of the number of cells, less one. At most 100.
    InitialSigma : {"Linear", "Naive"}, default "Linear"
        First estimate of the noise: from least-squares residuals, or from the spread of `y`.
    thinning : int, default 1
        Keep one sweep in this many.
    metric : {"E", "S", "C"} or a sequence of them, default "E"
        Euclidean, spherical (radians, longitude last) or categorical, for all columns or each.
    members : sequence of int, optional
        One label per column. Spherical columns with the same label form one sphere.
    catScaling : float, default 1
        The value of a category's indicator, and so its weight in distances.
    cat_onehot : bool, default True
        False uses Eskin's distance in place of indicators. R's `cat.onehot` is accepted too.
    showProgress : bool, optional
        By default a bar appears in a terminal or notebook only.
    m_var : int, default 0
        Tessellations in the variance. With 0 the variance is constant.
    seed : int, optional
        The same seed gives the same draws, on any number of cores.
    chains : int, default 1
        Independent chains, run side by side.
    cores : int, optional
        Most cores to use, here and in later predictions. By default all that are free to us.
    acceptance : {"exact", "script"}, default "exact"
        "script" uses the research scripts' acceptance ratios, which imply another prior.
    variance_columns : sequence of str or int, or a formula, optional
        The columns that the variance may depend on: names, positions from 0, or as in
        "~ mileage + year". By default all.
    weights : array-like of shape (rows,), optional
        Precisions: a row's variance is s(x)^2 / weight. For classes, a row counts as that many
        rows. Rows of weight 0 are left out. With a formula, this may name a column of `data`.
    offset : array-like of shape (rows,), optional
        A known part of f, on the scale of `family`. Under "auto", and for two classes, that is
        the scale on which it fits best, and printing the fit shows it. A formula may hold it
        as in "offset(log(n))", or this may name a column of `data`. New rows need it too.
    exposure : array-like of shape (rows,), optional
        Each row's time at risk or size, to which the mean of a count or an amount is proportional.
        It needs ``family="auto"`` or ``"count"``, and may name a column of `data`.
    trials : array-like of shape (rows,) or int, optional
        Each row's number of trials, of which y counts the successes. It may name a column of
        `data`, or a formula may start with "cbind(k, n - k)". New rows need it too.
    monotone : dict, optional
        From numeric or ordered columns to 1 or -1. In every draw, each quantile of y, or the
        probability of the second of two classes, then rises or falls with that column.
    missing : {"error", "indicate"}, default "error"
        "indicate" fills missing covariates and adds an indicator for each such column.
    soft : bool or float, default False
        Give soft cells to the mean's tessellations, or to this share of them.
    sparse : bool, default False
        Learn which covariates matter, and propose those more often.
    rank_share : float, default 0
        From 0 to 1: how far numeric columns are scaled by their ranks rather than their range.
    checkpoint : path, optional
        A file that records progress. The same call resumes from it after an interruption.
    family : str, Family or Parametric, default "normal"
        "normal" is the paper's model. "auto" learns a transformation of y and the noise's tails,
        and reads from y whether it is whole, bounded or ordered. "student", "count" and "ordinal"
        fix a part of that. "gaussian", "poisson", "negative_binomial", "zero_inflated", "binomial",
        "beta", "gamma" and "tweedie" name y's distribution, as does a `Parametric`.
    linear : bool, default False
        Add a shrunk linear term to the mean.
    grouped : bool, default False
        Give a category of over 12 levels level effects and grouped tessellations in place of
        indicators, and let an ordered category use its order.
    fine : bool, default False
        Add tessellations of many cells or columns, where they find what the other terms miss.
    adaptive : bool, default False
        Learn how much s varies and, with k="auto", let tessellations shrink to nothing.
    data : data frame, optional
        The table of a formula, which may also stand in the place of `x`.

    Returns
    -------
    AddiVortesFit

    See Also
    --------
    HAddiVortes : The same call with a variance that depends on `x`.

    Examples
    --------
    >>> from addivortes import AddiVortes, simulate_friedman
    >>> x, y, _, _ = simulate_friedman(100, case=1, seed=1)
    >>> fit = AddiVortes(y, x, m=20, totalMCMCIter=100, mcmcBurnIn=50, seed=1)
    >>> fit.predict(x[:5]).shape
    (5,)
    >>> AddiVortes(y > 15, x, m=20, totalMCMCIter=100, mcmcBurnIn=50, seed=1).task
    'binary'
    """
    return _fit(locals(), numbers_only=False)


@public
@_accept_dotted_name
def HAddiVortes(
    y: Any,
    x: Any = None,
    m: float = 200,
    totalMCMCIter: float = 1200,
    mcmcBurnIn: float = 200,
    nu: float = 6,
    q: float = 0.85,
    k: float | Literal["auto"] = 3,
    sd: float = 0.8,
    Omega: float | None = None,
    LambdaRate: float = 5,
    InitialSigma: str = "Linear",
    thinning: float = 1,
    metric: str | Sequence[str] = "E",
    members: Sequence[float] | None = None,
    catScaling: float = 1,
    cat_onehot: bool = True,
    showProgress: bool | None = None,
    *,
    m_var: float = 40,
    seed: int | None = None,
    chains: float = 1,
    cores: float | None = None,
    acceptance: str = "exact",
    variance_columns: str | int | Sequence[str | int] | None = None,
    weights: Any = None,
    missing: str = "error",
    soft: bool | float = False,
    sparse: bool = False,
    rank_share: float = 0.0,
    checkpoint: str | os.PathLike[str] | None = None,
    family: str | Family | Parametric = "normal",
    linear: bool = False,
    grouped: bool = False,
    fine: bool = False,
    adaptive: bool = False,
    data: Any = None,
    offset: Any = None,
    exposure: Any = None,
    trials: Any = None,
    monotone: Mapping[str | int, int] | None = None,
) -> AddiVortesFit:
    """Fit y = f(x) + s(x) e: a sum of tessellations for f, and a product of them for s^2.

    The arguments are those of `AddiVortes`, with `m_var=40`. The response must be a measurement,
    not classes, and `nu` must be above 2.

    Returns
    -------
    AddiVortesFit

    Examples
    --------
    >>> from addivortes import HAddiVortes, simulate_friedman
    >>> x, y, _, _ = simulate_friedman(100, case=2, seed=1)
    >>> fit = HAddiVortes(y, x, m=20, totalMCMCIter=100, mcmcBurnIn=50, seed=1)
    >>> noise = fit.predict(x[:2], type="sd")
    >>> bool(noise[0] != noise[1])
    True
    """
    return _fit(locals(), numbers_only=True)


@called_with(names=PACKAGE)
def _fit(arguments: dict[str, Any], numbers_only: bool) -> AddiVortesFit:
    options = options_from("paper", in_our_names(arguments, PACKAGE))
    if numbers_only or options.variance_members:
        options = dataclasses.replace(options, task="measured")

    def fit(data: Data, groups: Groups) -> FitRecord:
        y = data.row_data.y
        if options.task == "measured" and means_classes(y, options.task, options.family):
            learn_family(y)  # its own refusals say more, as of numbers that arrived as text
            raise ValueError(_NOT_FOR_CLASSES)
        return train(data, dataclasses.replace(options, groups=groups))

    return ModelFrame.of(arguments).fitted(fit)
