"""The scale of an offset that no family fixes: the one that fits, or in doubt the formula's."""

from __future__ import annotations

import contextlib
import re
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from addivortes._core.geometry import Geometry
from addivortes._data import Data, Encoding, EncodingOptions, read_numbers
from addivortes._data.censoring import read_limits
from addivortes._data.formula import kind_of_known
from addivortes._data.vectors import is_censored
from addivortes._families import small_fits
from addivortes._families.choice import CLASS_LINKS, Family
from addivortes._families.density.family import points_of
from addivortes._families.predictive import Array
from addivortes._families.rows import encode
from addivortes._families.small_fits import Evidence, Sample
from addivortes._messages import caller, setting, warn

# A notable gain in log likelihood is above this and its standard error, and a clear one twice both.
_NOTABLE = 3.0
_WIDEST_LOGS = 60  # no sizes differ by more than a factor of 1e26
_MANY_ZEROS, _SMALL_SHARE = 5, 0.1
_LOG = r"\blog(1p)?\("
_LINK_CALLS = {"probit": r"qnorm\(", "logit": rf"qlogis\(|{_LOG}.*/ *\(1 *-", "cloglog": _LOG}
_WORDS = {
    "added": "added to y",
    "log": "on the log scale",
    **{link: f"on the {words} scale" for link, words in CLASS_LINKS.items()},
}


def multiplies(data: Data, asked: Family) -> bool:
    """Tell whether the offset belongs on the log of y's mean, and is not added to y."""
    given, offset, written = data.row_data.y, data.row_data.offset, None
    if _is_written(_LOG):  # beside a response that is a log too, it is in y's units
        written = "added" if re.match(f"[^~]*{_LOG}", caller().formula[0]) else "log"
    limits = read_limits(given) if is_censored(given) else read_numbers(given)[:, None]
    y = points_of(limits).clip(min=0)
    if np.any((limits[:, 0] < 0) & (limits[:, -1] <= 0)):
        if written == "log":
            warn(
                "The formula's offset is a log, but `y` can be negative, so has no log scale. "
                f"The offset is added to y. To confirm that, use {_for_a_sum()}."
            )
        return False
    if not np.any((y > 0) & np.isfinite(y)):
        return True  # and the family says what is wrong
    factors: dict[str, Callable[..., Array]] = {}
    if np.ptp(offset) <= _WIDEST_LOGS:
        factors["log"] = np.asarray
    if offset.min() > 0 and not written:
        factors["size"] = np.log
    evidence = small_fits.of_numbers(_sample(data, y), factors)
    # In doubt, and with no word from a formula, counts follow the custom of a GLM.
    are_counts = asked.whole is not False and not is_censored(given) and not np.any(y % 1)
    # A sum would not stop at 0 whatever the offset, so many zeros speak for a product.
    stops = np.sum(y == 0) >= _MANY_ZEROS
    usual = written or ("log" if are_counts or stops else "added")
    rivals = [name for name in ("added", "log") if name in evidence.logs]
    is_backed = written == "added" or bool(stops)
    remedy = (
        "To make the mean proportional to a size or a time at risk, give that as `exposure`. To "
        f"add the offset to y, use {_for_a_sum()}."
    )
    return _chosen(evidence, rivals, usual, written, remedy, is_backed) == "log"


def link_of_classes(data: Data, codes: Any) -> str:
    """Return the link on whose scale the offset of two classes belongs."""
    written = next((link for link, call in _LINK_CALLS.items() if _is_written(call)), None)
    usual = written or "probit"
    links: dict[str, tuple[str, Callable[..., Array]]] = {
        link: (link, np.asarray) for link in (usual, *CLASS_LINKS)
    }
    links["no offset"] = usual, np.zeros_like
    if data.row_data.offset.min() > 0 and not written:
        links["size"] = "cloglog", np.log
    evidence = small_fits.of_classes(_sample(data, codes.astype(np.float64)), links)
    # The other two agree on rare events, so only one of them competes with the probit.
    other = usual if usual != "probit" else "cloglog"
    third = "logit" if other == "cloglog" else "cloglog"
    other = third if _is_clear(evidence, third, other) else other
    remedy = (
        "Name the link: 'cloglog' for the log of a time at risk, 'logit' for log odds, or "
        "'probit'. Give it as `family`, or as the `link` of AddiVortesClassifier."
    )
    # Links can agree on nearly all that the offset says, and the choice then does not matter.
    at_stake = max(evidence.error("probit", other) ** 2 / 2, _NOTABLE)
    agree = at_stake < _SMALL_SHARE * evidence.gain(usual, "no offset")
    agree &= evidence.gain(usual, other if usual == "probit" else "probit") > -1
    return _chosen(evidence, ["probit", other], usual, written, remedy, agree)


def _chosen(
    evidence: Evidence,
    rivals: list[str],
    usual: str,
    written: str | None,
    remedy: str,
    is_backed: bool,
) -> str:
    """Return the better of one or two scales, and warn of whatever speaks against it.

    A scale that was `written` yields only to a clearly better one. One that is merely `usual`
    yields sooner. If it `is_backed`, doubt alone is no cause for a warning.
    """
    taken, *others = sorted(rivals, key=lambda name: name != usual)
    is_sure = True
    for other in others:
        leans = taken != written and evidence.gain(other, taken) > _NOTABLE
        if leans or _is_clear(evidence, other, taken):
            taken, other = other, taken
        is_sure = _is_clear(evidence, taken, other, 1) or (is_backed and taken == usual)
    if _is_a_size(evidence, taken):
        warn(
            f"`offset` is {_WORDS[taken]}, but its logarithm fits y better. If it is a "
            "size or a time at risk, give its log, as in offset(log(size))."
        )
    elif written not in (None, taken):
        warn(
            f"The formula implies that `offset` is {_WORDS[str(written)]}, but it fits y clearly "
            f"better {_WORDS[taken]}, and the fit takes that. {remedy}"
        )
    elif not is_sure:
        warn(
            f"The data leave it in doubt whether `offset` is {_WORDS[taken]} or {_WORDS[other]}. "
            f"The fit takes the first{', as the formula implies' * bool(written)}. {remedy}"
        )
    return taken


def _is_clear(evidence: Evidence, better: str, worse: str, times: float = 2) -> bool:
    return evidence.gain(better, worse) > times * max(_NOTABLE, evidence.error(better, worse))


def _is_a_size(evidence: Evidence, taken: str) -> bool:
    """Tell whether the offset's log fits better, and not just as any other slope would."""
    if "size" not in evidence.logs or not _is_clear(evidence, "size", taken, 1):
        return False
    return "column" not in evidence.logs or not _is_clear(evidence, "column", "size")


def _for_a_sum() -> str:
    return f"family=Family({setting('transform', None)})"


def _is_written(pattern: str) -> bool:
    """Tell whether an offset in the caller's formula holds the pattern."""
    terms = (term for term in caller().formula[1] if kind_of_known(term) == "offset")
    return any(re.search(pattern, term) for term in terms)


def _sample(data: Data, y: Array) -> Sample:
    """Encode x in one way, whatever the fit's options, so that every caller gets one answer."""
    options = EncodingOptions(missing="indicate", rank_share=0.5, grouped=True)
    matrix, geometry = np.zeros((0, len(y)), np.float32), Geometry.numeric(0)
    # The fit meets the same columns, and says what is wrong with them under its own options.
    with warnings.catch_warnings(), contextlib.suppress(TypeError, ValueError):
        warnings.simplefilter("ignore")
        encoding = Encoding.learn(data.x, options, lenient=True)
        matrix, geometry = encode(encoding, data.x, "x"), encoding.geometry
    weights = np.ones(len(y)) if data.row_data.weights is None else data.row_data.weights
    return Sample(matrix, geometry, y, data.row_data.offset, weights)
