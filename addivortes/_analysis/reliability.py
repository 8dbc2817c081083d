"""When a run may stop, and the warnings for an answer that its draws do not support."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from addivortes._analysis.monte_carlo import gain, seed_share, standard_error
from addivortes._data import RowData
from addivortes._families.rows import Rows
from addivortes._messages import caller, name_of, setting, warn
from addivortes._plan import schedule as limits
from addivortes._record.record import FitRecord

_WIDTH = 3.29  # of a 90% interval, in standard deviations
_MORE_CHAINS, _LEAST_CHAINS = 4, 16  # enough even if no chain moves
_FARTHEST_EXTENSION = 8  # times the draws


def may_stop(probe: Rows, rows: int, patience: int | None) -> bool:
    """Judge a run at a check. Until `patience` sweeps, or if that is None, R-hat must pass."""
    sweeps = probe.posterior.chains[0].sweeps
    if patience is not None and sweeps >= patience:
        enough = max(limits.ENOUGH_WORK / rows, limits.SHORT_RUN)
        is_steady = sweeps >= enough or seed_share(probe) <= limits.SETTLED_SHARE
        return is_steady and gain(probe.posterior, rows) <= limits.LARGE_GAIN
    from addivortes._analysis.convergence import diagnose, is_converged

    # Most checks fail, and a quarter of the rows shows that at a quarter of the cost.
    quarter = Rows(probe.family, probe.posterior, probe.matrix[:, ::4], cores=probe.cores)
    return is_converged(diagnose(quarter)) and is_converged(diagnose(probe))


def has_settled(fit: FitRecord) -> bool:
    """Tell whether the predictions are about as good as a longer run would make them."""
    if fit.plan.schedule.sweeps < limits.LEAST_BURN_IN:
        return False
    is_short = fit.plan.schedule.sweeps < limits.SHORT_RUN  # too short to show its trend
    is_gaining = gain(fit.posterior, fit.training.rows) > limits.LARGE_GAIN
    if fit.training.probe is None or not (is_short or is_gaining):
        return not is_gaining
    probe = fit.at(fit.training.probe)
    if is_short:
        return not is_gaining and seed_share(probe) <= limits.SETTLED_SHARE
    # Where x determines y, the error shrinks for ever, long after it has ceased to matter.
    centres, variances = probe.ask(lambda predictive: predictive.centres_and_variances())
    return bool(np.median(variances) <= limits.NEGLIGIBLE_NOISE**2 * centres.var(axis=0).mean())


def warn_unless_done(fit: FitRecord, given: RowData) -> None:
    """Warn if a run of automatic length has not reached what `until` asked for."""
    schedule = fit.plan.schedule
    if fit.options.until == "predictions":
        if not has_settled(fit):
            _warn(
                f"The predictions were still improving at the budget of {schedule.sweeps:,} "
                "sweeps. " + _continuation(3 * schedule.sweeps // schedule.thinning, given)
            )
        return
    from addivortes._analysis.convergence import diagnose, is_converged, shortfall_factor

    if is_converged(table := diagnose(fit.at(fit.probe("R-hat")))):
        return
    factor = 2 * shortfall_factor(table) if len(table) else 2
    remedy = _continuation(math.ceil((factor - 1) * schedule.draws), given)
    if factor > max(_FARTHEST_EXTENSION, limits.DRAWS_PER_CHAIN / schedule.draws):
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
    elif np.mean(shares**2) > limits.ROUGH_SHARE**2 * (1 + 1 / math.sqrt(shares.size)):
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
    can_mix = probe is not None and seed_share(fit.at(probe)) <= limits.SETTLED_SHARE
    last = setting("until", "posterior") if can_mix and not has_tried else _more_chains(fit)
    return ", ".join([*(setting(name, None) for name in lengths), last])


def _more_chains(fit: FitRecord) -> str:
    # The estimators' names serve every interface of the automatic model.
    return setting("n_chains", max(_MORE_CHAINS * len(fit.posterior.chains), _LEAST_CHAINS))


def _continuation(draws: int, given: RowData) -> str:
    name, others = name_of("fit"), ", weights=w" * (given.weights is not None)
    others += "".join(f", {part}={part}" for part in given.known)
    draws = max(draws, limits.DRAWS_PER_CHAIN)
    if caller().in_r and name == "fit":
        return f"To continue sampling: fit <- extend(fit, draws = {draws})"
    return f"To continue sampling: {name} = {name}.extend(y, {name_of('x')}, {draws}{others})"


def _warn(message: str) -> None:
    from sklearn.exceptions import ConvergenceWarning

    warn(message, ConvergenceWarning)
