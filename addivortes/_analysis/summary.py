"""What a fit is, how its sampler behaved, and whether its chains agree."""

from __future__ import annotations

import html
import math
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from addivortes._analysis.draws import kept_trace
from addivortes._analysis.inclusion import columns_of_shape
from addivortes._analysis.monte_carlo import (
    FEWEST_EFFECTIVE_DRAWS,
    LOOSE_R_HAT_LIMIT,
    R_HAT_LIMIT,
    standard_error,
)
from addivortes._analysis.reliability import (
    ROUGH_SHARE,
    error_shares,
    has_settled,
    remedy_for_roughness,
)
from addivortes._analysis.spread import spread_between_levels
from addivortes._data.rows import KNOWN
from addivortes._families.base import interval_text
from addivortes._public import public
from addivortes._record.record import FitRecord
from addivortes._sampling.smooth import SmoothPrior

_NAME_WIDTH = 10


@public
@dataclass(frozen=True, repr=False, eq=False)
class Summary:
    """The result of `AddiVortesFit.summary`. Print it, or read its parts.

    Attributes
    ----------
    description : str
        The model, the data and the in-sample fit.
    acceptance : DataFrame
        The share of proposals accepted, by move and ensemble; missing where none was made.
    convergence : DataFrame
        Rank-normalised R-hat and bulk effective sample size of f and s, over up to 100 training
        rows. It is empty when the chains are too short to judge.
    converged : bool
        Whether the chains agree and hold enough effective draws.
    advice : str
        That verdict in words, with what to do.
    settled : bool
        Whether the predictions have stopped improving, and the chains predict alike. They can
        settle without converging.
    mc_error : float
        How far another seed would move a predicted mean or probability: the root mean square of
        its Monte Carlo error at those rows. It is NaN when `convergence` is empty.
    reliability : str
        What can be relied on, in words.
    groups : DataFrame or None
        For each grouped category, the standard deviation between its levels of the predicted mean
        or probability, and of each slope of a formula's ``(x | g)``, with a 95% credible interval.
    """

    description: str
    acceptance: pd.DataFrame
    convergence: pd.DataFrame
    converged: bool
    advice: str
    # The defaults serve a pickle from before format version 3.
    settled: bool = False
    mc_error: float = math.nan
    reliability: str = ""
    _names: dict[str, str] | None = None  # the family's own words for the tables' labels, to print
    groups: pd.DataFrame | None = None

    def __repr__(self) -> str:
        tables = (f"{title}\n{table.to_string(na_rep='-')}" for title, table in self._tables())
        verdicts = (textwrap.fill(text, 88) for text in self._verdicts())
        return "\n\n".join([self.description, *tables, *verdicts])

    def _repr_html_(self) -> str:
        tables = "".join(
            f"<p><strong>{title}</strong></p>{table.to_html(na_rep='-', border=0)}"
            for title, table in self._tables()
        )
        verdicts = "".join(f"<p>{html.escape(text)}</p>" for text in self._verdicts())
        return f"{description_html(self.description)}{tables}{verdicts}"

    def _verdicts(self) -> list[str]:
        return [*self.reliability.splitlines(), self.advice]

    def _tables(self) -> Iterator[tuple[str, pd.DataFrame]]:
        names = self._names or {}
        if self.groups is not None:
            spreads = self.groups.set_index(["group", "term"]).rename_axis([None, None])
            spreads.iloc[:, 1:] = np.vectorize(lambda v: float(f"{v:.3g}"))(spreads.iloc[:, 1:])
            yield "Standard deviation between groups, with 95% credible intervals", spreads
        yield "Acceptance rates", self.acceptance.round(2).rename(columns=names)
        if len(self.convergence):
            figures = self.convergence.round(3).round({"ess_median": 0, "ess_min": 0})
            figures = figures.astype({"ess_median": int, "ess_min": int}).rename(index=names)
            yield "R-hat and effective sample size, over a sample of rows", figures


def describe(fit: FitRecord) -> str:
    """Return a few lines about the fit. Next to nothing is predicted, so this is quick."""
    encoding, options, chains = fit.encoding, fit.options, fit.posterior.chains
    lines = (
        {} if encoding.formula is None else {"Formula": textwrap.shorten(encoding.formula.text, 75)}
    )
    lines |= {
        "Data": f"{_count(fit.training.rows, 'row')}, {_count(len(encoding.columns), 'column')} "
        f"({len(encoding.source):,} once encoded)",
        "Mean": _ensemble(fit, options.mean_members, ""),
    }
    lines |= _other_terms(fit)
    if known := fit.training.known:
        scale = f", {fit.family.offset_scale}" if any(KNOWN[name].in_f for name in known) else ""
        lines["Known"] = " and ".join(known) + scale
    if fit.posterior.prior.variance is not None:
        lines["Variance"] = _ensemble(fit, options.variance_members, "variance_")
    lines["Draws"] = (
        f"{_count(len(chains), 'chain')} of {chains[0].draws:,}, "
        f"after a burn-in of {fit.plan.schedule.burn_in:,} (seed {options.seed})"
    )
    if cost := fit.training.cost:
        loss = "log loss" if fit.family.class_count else "CRPS"
        lines["Saved"] = f"with fewer draws or digits, at a cost of about {cost:.3%} in {loss}"
    if options.k == "auto":
        lines["Learned k"] = interval_text(kept_trace(fit, "k"))
    lines |= fit.family.describe(fit.posterior, fit.training.score)
    if fit.family.is_mixture(fit.posterior) and fit.training.probe is not None:
        columns = textwrap.shorten(", ".join(map(str, columns_of_shape(fit))), 60)
        lines["Shape"] += f"; it changes most with {columns}" if columns else "; alike in all rows"
    title = lines.pop("title")
    return "\n".join([title, *(f"  {name:<{_NAME_WIDTH}} {text}" for name, text in lines.items())])


def description_html(description: str) -> str:
    """Return the lines of `describe` as a table, for a notebook."""
    title, *lines = description.split("\n")
    cut, left = 2 + _NAME_WIDTH, 'style="text-align: left"'
    rows = "".join(
        f"<tr><th {left}>{html.escape(line[:cut].strip())}</th>"
        f"<td {left}>{html.escape(line[cut:].strip())}</td></tr>"
        for line in lines
    )
    return f"<p><strong>{html.escape(title)}</strong></p><table>{rows}</table>"


def summarise(fit: FitRecord) -> Summary:
    """Return the description, the groups' spread, the acceptance rates and the checks."""
    groups = spread_between_levels(fit)
    return replace(_of_sampler(fit), groups=groups if len(groups) else None)


def _of_sampler(fit: FitRecord) -> Summary:
    # Imported here so that printing a fit does not load SciPy.
    from addivortes._analysis.convergence import diagnose, is_converged, shortfalls

    probe = fit.training.probe
    table = diagnose(None if probe is None else fit.at(probe))
    acceptance = pd.DataFrame(fit.posterior.acceptance())
    names = fit.family.summary_names
    if not len(table):
        advice = "The chains hold too few draws to judge. Run more sweeps."
        if probe is None:
            advice = "This fit was saved for prediction only. Judge convergence from the original."
        return Summary(describe(fit), acceptance, table, False, advice, _names=names)
    apart, scarce = shortfalls(table.rename(index=names))
    advice = _advice(apart, scarce, len(fit.posterior.chains))
    if fit.options.preset != "paper" and (apart or scarce):
        advice = (
            f"The chains fall short of the stricter test of R-hat (at most {R_HAT_LIMIT} at the "
            f"median row and {LOOSE_R_HAT_LIMIT} at nine rows in ten, with "
            f"{FEWEST_EFFECTIVE_DRAWS} effective draws) in {' and '.join(apart or scarce)}. That "
            f"matters for the study of {names.get('f', 'f')} and {names.get('s', 's')} themselves. "
            "With until='posterior' and no given length, a fit runs more sweeps to pass it."
        )
    verdicts = is_converged(table), advice, *_reliance(fit)
    return Summary(describe(fit), acceptance, table, *verdicts, names)


def _reliance(fit: FitRecord) -> tuple[bool, float, str]:
    rows, chains = fit.at(fit.probe("`summary`")), len(fit.posterior.chains)
    draws, sds = rows.ask(lambda predictive: (predictive.mean_draws(), predictive.std()))
    error, sd, share = (
        math.sqrt(np.mean(np.square(each)))
        for each in (standard_error(draws, chains), sds, error_shares(draws, chains))
    )
    is_settled = has_settled(fit)
    is_rough = share > ROUGH_SHARE or not is_settled
    state = "have settled" if is_settled else "have not settled, so run more sweeps"
    what = fit.family.estimate
    lines = [
        f"Predictions {state}. At a training row, another seed would move the predicted {what} by "
        f"about {error:.2g}, which is {error / max(sd, 1e-300):.0%} of the standard deviation of a "
        "new y.",
        f"Credible intervals {'are rough' if is_rough else 'are steady'}: another seed would move "
        f"them by about {share:.0%} of the width of a 90% interval.",
    ]
    if is_rough and fit.options.preset != "paper":
        lines[1] += f" Fit again with {remedy_for_roughness(fit)}."
    if chains == 1:
        lines[1] += " One chain cannot show all of that, so both figures may be too low."
    return is_settled, error, "\n".join(lines)


def _advice(apart: list[str], scarce: list[str], chains: int) -> str:
    who = "The two halves of the chain" if chains == 1 else "The chains"
    several = " Several chains, such as chains=4, make a stronger check." if chains == 1 else ""
    if apart:
        return (
            f"{who} disagree about {' and '.join(apart)}: R-hat should be at most "
            f"{R_HAT_LIMIT} at the median row and {LOOSE_R_HAT_LIMIT} at nine rows in ten. "
            "Estimates will shift from seed to seed, and credible intervals may be too narrow. "
            "Run more sweeps with a longer burn-in (thinning keeps the fit small), and pool "
            f"{'several chains, such as chains=4' if chains == 1 else 'more chains'}. "
            "evaluate() on held-out rows shows whether the predictions suffer."
        )
    if scarce:
        return (
            f"{who} agree, but the draws of {' and '.join(scarce)} are worth fewer than "
            f"{FEWEST_EFFECTIVE_DRAWS} independent ones, so the ends of credible intervals are "
            f"rough. Run more sweeps.{several}"
        )
    return f"{who} agree, with enough effective draws at the median row.{several}"


def _other_terms(fit: FitRecord) -> dict[str, str]:
    encoding, lines = fit.encoding, {}
    for term in fit.posterior.prior.mean:
        if isinstance(term, SmoothPrior):
            lines["Smooth"] = f"a kernel term with {term.size:,} centres; fine=False leaves it out"
        elif term.name == "vote":
            lines["Vote"] = "of each row's neighbours in all the columns; fine=False leaves it out"
        elif term.name == "propensity":
            lines["Treatment"] = "a term in each row's chance of it"
        elif term.name == "sparse linear":
            lines["Sparse"] = "larger slopes in a few columns; linear=False leaves them out"
        elif term.name == "monotone":
            signs = encoding.signs.items()
            ways = (
                f"{'up' if sign > 0 else 'down'} with {encoding.columns[s]}" for s, sign in signs
            )
            lines["Monotone"] = textwrap.shorten(", ".join(ways), 75)
        elif term.name == "linear" and term.leads:
            lines["Linear"] = "y is a linear function of the columns, to rounding"
        elif term.name == "linear":
            lines["Linear"] = "a shrunk linear term; linear=False leaves it out"
    if seasons := [f"{name} by {' and '.join(own)}" for name, own in encoding.seasons.items()]:
        lines["Seasons"] = textwrap.shorten("; ".join(seasons), 75)
    terms, chains = fit.posterior.prior.terms, fit.posterior.chains
    for name, values in {"wide": "slopes", "curves": "codes", "fine": "codes"}.items():
        own = [d for c in chains for t, d in zip(terms, c.terms, strict=True) if t.name == name]
        if cells := sum(draws[values].shape[1] for draws in own) // len(chains):
            lines[name.title()] = f"{cells:,} cells in each chain; fine=False leaves them out"
    groups = [encoding.columns[source] for source in encoding.source[encoding.geometry.categories]]
    if groups := groups + list(
        encoding.encoded_names[len(encoding.source) - len(encoding.pairs) :]
    ):
        names = textwrap.shorten(", ".join(groups), 40)
        lines["Grouped"] = f"by {names}; grouped=False uses indicators"
    if slopes := [f"{x} by {group}" for group, *names in fit.options.groups for x in names]:
        lines["Slopes"] = f"of {textwrap.shorten(', '.join(slopes), 70)}"
    return lines


def _ensemble(fit: FitRecord, size: int | None, prefix: str) -> str:
    cells = kept_trace(fit, f"{prefix}cells_mean").mean()
    dimensions = kept_trace(fit, f"{prefix}dimensions_mean").mean()
    text = _count(size or 0, "tessellation")
    text += f", averaging {cells:.1f} cells in {dimensions:.1f} dimensions"
    if not prefix and fit.options.soft:
        text += f"; {fit.options.soft:.0%} soft"
    return text + ("; sparse" if fit.options.sparse else "")


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
