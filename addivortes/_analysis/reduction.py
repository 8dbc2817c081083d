"""A fit with only the draws and the digits that its predictions can feel."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from addivortes._analysis.monte_carlo import Floats
from addivortes._analysis.reliability import progress_of
from addivortes._analysis.stopping import Progress
from addivortes._families.rows import Rows
from addivortes._record.record import FitRecord
from addivortes._sampling.posterior import Posterior
from addivortes._sampling.terms import Arrays

USUAL_TOLERANCE = 0.001
_FEWEST_DRAWS = 40  # with fewer, a 95% credible interval would reach past the last one
# These can be rounded to any digits, since that keeps their signs and their order.
_ROUNDED = ("values", "centres", "softness", "slopes", "codes", "amplitudes")
_BITS = (4, 5, 6, 8, 10, 12, 16)  # significant ones, tried in turn
_TRACE_BITS = 14


def for_prediction(fit: FitRecord, tolerance: float) -> FitRecord:
    """Leave out the training rows, and what raises the expected CRPS by under `tolerance`."""
    training = fit.training._replace(fingerprint="", probe=None, likeness=None)
    chains = tuple(replace(chain, state=None) for chain in fit.posterior.chains)
    posterior = replace(fit.posterior, chains=chains)
    if tolerance and fit.training.probe is not None:
        progress = progress_of(fit)
        thinned = _thinned(posterior, progress, tolerance)
        rounded = _rounded(replace(progress.new_rows, posterior=thinned), tolerance)
        posterior, cost = rounded, progress.cost_of(rounded)
        if not cost <= tolerance:
            posterior, cost = thinned, progress.cost_of(thinned)
        training = training._replace(cost=cost)
    schedule = replace(fit.plan.schedule, thinning=posterior.chains[0].thinning)
    return FitRecord(fit.plan._replace(schedule=schedule), posterior, training)


def _thinned(whole: Posterior, progress: Progress, tolerance: float) -> Posterior:
    """Thin further for as long as a fifth of the tolerance is left for the rounding."""
    kept, step, each = whole, 2, whole.chains[0].draws
    while each // step * len(whole.chains) >= _FEWEST_DRAWS:
        if progress.cost_of(fewer := whole.thinned(step)) > 0.8 * tolerance:
            break
        kept, step = fewer, max(step + 1, round(1.3 * step))
    return kept


def _rounded(rows: Rows, tolerance: float) -> Posterior:
    """Each field may add twice `tolerance` to the variance among draws, which intervals show."""

    def quantities(posterior: Posterior) -> Floats:
        own: Floats = replace(rows, posterior=posterior).ask(lambda each: each.quantities())
        return own

    # How far rounding moves a draw does not depend on how many there are.
    posterior, few = rows.posterior, rows.posterior.about(_FEWEST_DRAWS)
    exact = quantities(few)
    variances = exact.var(axis=-1, keepdims=True)
    terms = zip(posterior.prior.terms, posterior.chains[0].terms, strict=True)
    fields = {(term.name, name) for term, draws in terms for name in draws if name in _ROUNDED}
    for field in sorted(fields):
        for bits in _BITS:
            squares = np.square(quantities(_with_bits(few, *field, bits)) - exact)
            if np.mean(squares / np.maximum(variances, 1e-300)) <= 2 * tolerance:
                posterior = _with_bits(posterior, *field, bits)
                break
    chains = (
        replace(chain, trace=_changed(chain.trace, chain.trace.keys() - {"level"}, _TRACE_BITS))
        for chain in posterior.chains
    )
    return replace(posterior, chains=tuple(chains))


def _with_bits(posterior: Posterior, kind: str, field: str, bits: int) -> Posterior:
    """Round one field, in every term of one kind."""
    chains = []
    for chain in posterior.chains:
        own = zip(posterior.prior.terms, chain.terms, strict=True)
        terms = (_changed(d, {field}, bits) if term.name == kind else d for term, d in own)
        chains.append(replace(chain, terms=tuple(terms)))
    return replace(posterior, chains=tuple(chains))


def _changed(arrays: Arrays, names: set[str], bits: int) -> Arrays:
    return {name: _to_bits(own, bits) if name in names else own for name, own in arrays.items()}


def _to_bits(numbers: NDArray[Any], bits: int) -> NDArray[Any]:
    fractions, exponents = np.frexp(numbers.astype(np.result_type(numbers, np.float32)))
    rounded = np.ldexp(np.rint(fractions * 2**bits), exponents - bits)
    if numbers.dtype.kind == "i":
        return np.asarray(rounded.clip(max=np.iinfo(numbers.dtype).max), numbers.dtype)
    return np.where(numbers % 1, rounded, numbers)  # a whole centre may be the code of a level
