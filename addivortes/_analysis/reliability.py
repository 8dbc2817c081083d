"""The warnings for an answer that its draws do not support."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from addivortes._analysis.monte_carlo import standard_error
from addivortes._analysis.stopping import Progress
from addivortes._data import RowData
from addivortes._messages import caller, name_of, setting, warn
from addivortes._plan.schedule import DRAWS_PER_CHAIN
from addivortes._record.record import FitRecord

# A credible interval is rough if its Monte Carlo error is this share of its 90% width.
ROUGH_SHARE = 0.1
_WIDTH = 3.29  # of a 90% interval, in standard deviations
_MORE_CHAINS, _LEAST_CHAINS = 4, 16  # enough even if no chain moves
_FARTHEST_EXTENSION = 8  # times the draws
_LEAST_EXTENSION = 1000  # in sweeps


def progress_of(fit: FitRecord) -> Progress:
    known = fit.posterior.derived
    if Progress not in known:
        known[Progress] = Progress(fit.at(fit.probe("Judging the run")))
    found: Progress = known[Progress]
    return found


def has_settled(fit: FitRecord) -> bool:
    """Tell whether the predictions are about as good as a longer run would make them.

    A fit that was saved for prediction has no rows to be judged at, and gets the benefit of that.
    """
    return fit.training.probe is None or progress_of(fit).has_settled


def warn_unless_done(fit: FitRecord, given: RowData) -> None:
    """Warn if a run of automatic length has not reached what `until` asked for."""
    schedule = fit.plan.schedule
    if fit.options.until == "predictions":
        progress, budget = progress_of(fit), f"at the budget of {schedule.sweeps:,} sweeps"
        remedy = _continuation(
            max(3 * schedule.sweeps, _LEAST_EXTENSION) // schedule.thinning, given
        )
        if progress.is_improving:
            _warn(f"The predictions were still improving {budget}. {remedy}")
        elif not progress.has_settled:
            _warn(
                f"The chains still predicted differently {budget}: another seed would move a "
                f"prediction by {math.sqrt(progress.seed_share):.2f} times its standard deviation. "
                f"Pool more chains, with {_more_chains(fit)}, or run them longer. {remedy}"
            )
        return
    from addivortes._analysis.convergence import diagnose, is_converged, shortfall_factor

    if is_converged(table := diagnose(fit.at(fit.probe("R-hat")))):
        return
    factor = 2 * shortfall_factor(table) if len(table) else 2
    remedy = _continuation(math.ceil((factor - 1) * schedule.draws), given)
    if factor > max(_FARTHEST_EXTENSION, DRAWS_PER_CHAIN / schedule.draws):
        remedy = (
            "Each keeps to its own version of f, which more sweeps would not change. Pool more of "
            f"them: fit with {setting('until', 'predictions')}, {_more_chains(fit)}."
        )
    _warn(
        f"The chains have not converged in their budget of {schedule.sweeps:,} sweeps (median "
        f"R-hat {table['r_hat_median'].max():.2f}, {table['r_hat_90%'].max():.2f} at one row in "
        f"ten, {table['ess_median'].min():.0f} effective draws). {remedy}"
    )


def error_shares(draws: NDArray[np.float64], chains: int) -> NDArray[np.float64]:
    """Return each Monte Carlo error over the width of a 90% credible interval. Draws are last."""
    widths = _WIDTH * draws.std(axis=-1)
    varies = widths > 1e-6 * np.abs(draws).max(axis=-1)  # by more than rounding
    return np.where(varies, standard_error(draws, chains) / np.where(varies, widths, 1), 0)


def warn_if_rough(fit: FitRecord, shares: NDArray[np.float64]) -> None:
    """Warn of credible intervals, from their `error_shares`. The paper's model stays as in R."""
    if fit.options.preset == "paper" or not shares.size:
        return
    if fit.options.sweeps is not None and not has_settled(fit):  # any other has said so itself
        _warn(
            f"These credible intervals are rough: the predictions had not settled in "
            f"{fit.plan.schedule.sweeps:,} sweeps. Fit again with {remedy_for_roughness(fit)}."
        )
    # A few chains measure one error poorly, so a few intervals need more to count as rough.
    elif np.mean(shares**2) > ROUGH_SHARE**2 * (1 + 1 / math.sqrt(shares.size)):
        _warn(
            "These credible intervals are rough: another seed would move them by about "
            f"{math.sqrt(np.mean(shares**2)):.0%} of the width of a 90% interval. "
            f"Fit again with {remedy_for_roughness(fit)}."
        )


def remedy_for_roughness(fit: FitRecord) -> str:
    """Chains that nearly agree need only more sweeps. Any others need more chains."""
    options, probe = fit.options, fit.training.probe
    lengths = [
        name for name in ("sweeps", "burn_in", "thinning") if vars(options)[name] is not None
    ]
    has_tried = options.until == "posterior" and not lengths
    can_mix = probe is not None and progress_of(fit).chains_agree
    last = setting("until", "posterior") if can_mix and not has_tried else _more_chains(fit)
    return ", ".join([*(setting(name, None) for name in lengths), last])


def _more_chains(fit: FitRecord) -> str:
    # The estimators' names serve every interface of the automatic model.
    return setting("n_chains", max(_MORE_CHAINS * len(fit.posterior.chains), _LEAST_CHAINS))


def _continuation(draws: int, given: RowData) -> str:
    name, others = name_of("fit"), ", weights=w" * (given.weights is not None)
    others += "".join(f", {part}={part}" for part in given.known)
    draws = max(draws, DRAWS_PER_CHAIN)
    if caller().in_r and name == "fit":
        return f"To continue sampling: fit <- extend(fit, draws = {draws})"
    return f"To continue sampling: {name} = {name}.extend(y, {name_of('x')}, {draws}{others})"


def _warn(message: str) -> None:
    from sklearn.exceptions import ConvergenceWarning

    warn(message, ConvergenceWarning)
