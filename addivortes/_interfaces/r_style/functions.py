"""A fit's methods as functions, as R users write them, and `load`."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike, NDArray

from addivortes import _checks
from addivortes._data import known_in
from addivortes._families.choice import Parametric
from addivortes._fit import saving
from addivortes._fit.fit import AddiVortesFit
from addivortes._public import public

if TYPE_CHECKING:
    from addivortes._analysis.summary import Summary


@public
def predict(
    object: AddiVortesFit,
    newdata: Any,
    type: str = "response",
    quantiles: ArrayLike = (0.025, 0.975),
    interval: str = "credible",
    showProgress: bool | None = None,
    parallel: bool = True,
    cores: float | None = None,
    *,
    weights: Any = None,
    offset: Any = None,
    exposure: Any = None,
    trials: Any = None,
) -> NDArray[Any]:
    """Predict at new rows: `AddiVortesFit.predict` with the R package's arguments.

    ``showProgress=True`` shows a bar, and ``parallel=False`` keeps to one core.
    """
    return _checked(object, "object").predict(
        newdata,
        type,
        quantiles,
        interval,
        weights=weights,
        **known_in(locals()),
        cores=cores if _checks.flag(parallel, "parallel") else 1,
        progress=showProgress is not None and _checks.flag(showProgress, "showProgress"),
    )


@public
def summary(object: AddiVortesFit) -> Summary:
    """Report on a fit and its convergence: `AddiVortesFit.summary` as a function."""
    return _checked(object, "object").summary()


@public
def plot(
    x: AddiVortesFit,
    x_train: Any,
    y_train: Any,
    which: int | Sequence[int] = (1, 2, 3),
    *,
    offset: Any = None,
    exposure: Any = None,
    trials: Any = None,
    axes: Any = None,
) -> NDArray[Any]:
    """Draw the diagnostic panels of the fit `x`: `AddiVortesFit.plot` as a function."""
    return _checked(x, "x").plot(x_train, y_train, which, **known_in(locals()), axes=axes)


@public
def traceplots(x: AddiVortesFit, *, axes: Any = None) -> NDArray[Any]:
    """Draw the traces of the fit `x`: `AddiVortesFit.traceplots` as a function."""
    return _checked(x, "x").traceplots(axes=axes)


@public
def load(path: str | os.PathLike[str], family: Parametric | None = None) -> Any:
    """Read the fit or the estimator that wrote a file by `save`. No code in the file is ever run.

    So a fit whose `family` was a `Parametric` with a function needs that again. No other does.

    Raises
    ------
    ValueError
        If the file is damaged, or comes from a newer version of the package.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import addivortes as av
    >>> x, y, _, _ = av.simulate_friedman(100, case=2, seed=1)
    >>> fit = av.HAddiVortes(y, x, m=20, totalMCMCIter=100, mcmcBurnIn=50, seed=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fit.save(pathlib.Path(folder, "friedman.fit"))
    ...     again = av.load(pathlib.Path(folder, "friedman.fit"))
    >>> bool((again.predict(x) == fit.predict(x)).all())
    True
    """
    fit, estimator, source = saving.read(path, family)
    if estimator is None:
        return AddiVortesFit(fit)
    from addivortes._interfaces.scikit.classifier import AddiVortesClassifier
    from addivortes._interfaces.scikit.regressor import AddiVortesRegressor

    kind = AddiVortesClassifier if fit.family.class_count else AddiVortesRegressor
    return kind._restored(fit, estimator, source)


def _checked(fit: Any, name: str) -> AddiVortesFit:
    if not isinstance(fit, AddiVortesFit):
        raise TypeError(
            f"`{name}` must be an AddiVortesFit, not {type(fit).__name__}. Pass the result of "
            "AddiVortes or HAddiVortes, an estimator's `fit_`, or a script's result['fit']."
        )
    return fit
