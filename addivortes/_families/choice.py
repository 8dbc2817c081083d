"""What a user may say about the kind of response."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, Literal

import numpy as np

from addivortes import _checks
from addivortes._public import public


@public
@dataclass(frozen=True)
class Family:
    """Specifies any part of the model g(y) = f(x) + s(x) e. The rest stay automatic.

    Parameters
    ----------
    transform : {"auto", "log", None}
        g is learned, the logarithm, or a straight line.
    tails : {"auto", "student", "normal"} or float
        e is Student-t with learned degrees of freedom, which "auto" allows to be infinite; or
        normal; or Student-t with this many, above 2.
    lower, upper : "auto", float or None
        A floor and a ceiling, at which y stops. None leaves that side open. "auto" keeps a bound
        that the training rows bear out, and a floor of 0 if y is never negative. It warns of a
        prediction that depends on such a bound more than any training row did.
    whole : "auto" or bool
        Whether y is a whole number.

    Examples
    --------
    >>> from addivortes import Family, HAddiVortes
    >>> percent = Family(lower=0, upper=100)
    >>> fit = HAddiVortes([2, 10, 55, 97, 100], [1, 2, 3, 4, 5], m=20, family=percent, seed=1)
    >>> float(fit.distribution([5]).ppf(0.999)[0])
    100.0
    """

    transform: Literal["auto", "log"] | None = "auto"
    tails: Literal["auto", "student", "normal"] | float = "auto"
    lower: Literal["auto"] | float | None = "auto"
    upper: Literal["auto"] | float | None = "auto"
    whole: Literal["auto"] | bool = "auto"

    def __post_init__(self) -> None:
        checked = {
            "transform": _transform(self.transform),
            "tails": _tails(self.tails),
            "lower": _bound(self.lower, "lower", -math.inf),
            "upper": _bound(self.upper, "upper", math.inf),
            "whole": _word(self.whole, "whole") or _checks.flag(self.whole, "whole"),
        }
        vars(self).update(checked)
        bounds = [bound for bound in (self.lower, self.upper) if isinstance(bound, float)]
        if len(bounds) == 2 and bounds[0] >= bounds[1]:
            raise ValueError(f"`lower` ({bounds[0]:g}) must be below `upper` ({bounds[1]:g}).")
        if self.whole is True and any(bound % 1 for bound in bounds):
            raise ValueError("With whole=True, `lower` and `upper` must be whole numbers too.")


@public
@dataclass(frozen=True, init=False, repr=False)
class Parametric:
    """A family of your own: any SciPy distribution, whose parameters each vary with x.

    Parameters
    ----------
    distribution : str or function
        The name of a distribution in ``scipy.stats``. Or a function that takes the parameters by
        name, as arrays of one shape, and returns a frozen distribution. A file holds no code, so
        a fit with a function needs this object again in `load`.
    **links : {"identity", "log", "logit"}
        Each parameter, with its link. The first places y, and takes any offset. The others shrink
        to constants unless the data ask for more.

    Examples
    --------
    >>> from addivortes import HAddiVortes, Parametric, simulate_friedman
    >>> x, y, _, _ = simulate_friedman(100, case=2, seed=1)
    >>> gumbel = Parametric("gumbel_r", loc="identity", scale="log")
    >>> fit = HAddiVortes(y, x, m=20, totalMCMCIter=100, mcmcBurnIn=50, family=gumbel, seed=1)
    >>> fit.parameters(x[:3])["scale"].shape
    (50, 3)
    """

    distribution: str | Callable[..., Any] | None  # None stands for the function of a saved fit
    links: tuple[tuple[str, str], ...]

    def __init__(self, distribution: str | Callable[..., Any], **links: str) -> None:
        if type(distribution).__module__.startswith("scipy.stats"):
            distribution = getattr(distribution, "name", distribution)  # so that it can be saved
        if not (isinstance(distribution, str) or callable(distribution)):
            raise TypeError(
                "`distribution` must be the name of a SciPy distribution, or a function that "
                f"returns a frozen one, not {type(distribution).__name__}."
            )
        vars(self).update(distribution=distribution, links=_links(links))
        if isinstance(distribution, str):
            _check_parameters(distribution, [*links])

    def __repr__(self) -> str:
        name = repr(self.distribution) if isinstance(self.distribution, str) else "<function>"
        return f"Parametric({', '.join([name, *(f'{n}={link!r}' for n, link in self.links)])})"

    def to_json(self) -> dict[str, Any]:
        """Return what a saved fit holds of this family, which is all but any function."""
        name = self.distribution if isinstance(self.distribution, str) else None
        return {"distribution": name, "links": [list(pair) for pair in self.links]}

    @classmethod
    def from_json(cls, record: Any) -> Parametric:
        """Invert `to_json`."""
        if record["distribution"] is not None:
            return cls(str(record["distribution"]), **dict(record["links"]))
        read = cls.__new__(cls)
        vars(read).update(distribution=None, links=_links(dict(record["links"])))
        return read


class OtherFamilyError(ValueError):
    """The function that was given is not the one with which a stored fit was made."""


Choice = str | Family | Parametric


def read_family(value: Any, name: str) -> Choice:
    """A mapping is a Family as R and saved files have it, or a saved Parametric."""
    if isinstance(value, Mapping) and set(value) <= {field.name for field in fields(Family)}:
        return Family(**value)
    if isinstance(value, Mapping) and set(value) == {"distribution", "links"}:
        return Parametric.from_json(value)
    if isinstance(value, Family | Parametric):
        return value
    try:
        return _checks.choice(value, name, [*NAMED, *DENSITIES, *CLASS_LINKS])
    except (TypeError, ValueError) as error:
        raise type(error)(f"{error} For anything else, pass a Family or a Parametric.") from None


def _links(links: Mapping[str, Any]) -> tuple[tuple[str, str], ...]:
    if not links:
        raise TypeError("Name each parameter with its link, as in loc='identity', scale='log'.")
    try:
        return tuple((name, _checks.choice(link, name, _LINKS)) for name, link in links.items())
    except (TypeError, ValueError) as error:
        remedy = "For another link, or a fixed value, give `distribution` as a function."
        raise type(error)(f"The link of {error} {remedy}") from None


def _check_parameters(name: str, given: list[str]) -> None:
    from scipy import stats

    distribution = getattr(stats, name, None)
    if not isinstance(distribution, stats.rv_continuous | stats.rv_discrete):
        raise ValueError(
            f"`distribution` is {name[:40]!r}, which scipy.stats lacks. Give a name such as "
            "'gumbel_r' or 'nbinom', or a function."
        )
    shapes = (distribution.shapes or "").replace(",", " ").split()
    known = [*shapes, *(["loc", "scale"] if isinstance(distribution, stats.rv_continuous) else [])]
    for each in (each for each in given if each not in known):
        raise ValueError(f"{name!r} has no parameter `{each}`. Choose from {', '.join(known)}.")
    for each in (each for each in shapes if each not in given):
        raise ValueError(f"{name!r} needs its parameter `{each}`. Give its link, as {each}='log'.")


def _word(value: object, name: str, *others: str) -> str | None:
    return _checks.choice(value, name, ("auto", *others)) if isinstance(value, str) else None


def _transform(value: object) -> str | None:
    try:
        return None if value is None else _checks.choice(value, "transform", ("auto", "log"))
    except (TypeError, ValueError) as error:
        raise type(error)(f"{error} None gives no transformation.") from None


def _tails(value: object) -> str | float:
    if value is None or isinstance(value, bool | np.bool_):
        return "student" if value else "normal"
    if isinstance(value, Real) and float(value) == math.inf:
        return "normal"
    return _word(value, "tails", "student", "normal") or _checks.number(
        value, "tails", above=2, at_most=1e6
    )


def _bound(value: object, name: str, open_end: float) -> str | float | None:
    if value is None or (isinstance(value, Real) and float(value) == open_end):
        return None
    return _word(value, name) or _checks.number(value, name, above=-1e160, below=1e160)


_LINKS = ("identity", "log", "logit")
# Each is a module of density/.
DENSITIES = (
    "poisson",
    "negative_binomial",
    "zero_inflated",
    "binomial",
    "beta",
    "gamma",
    "tweedie",
)
# The families of two classes, each with its link in words.
CLASS_LINKS = {"probit": "probit", "cloglog": "complementary log-log", "logit": "logit"}
# Both are the paper's conjugate model. Only the first takes a y of 0 and 1 for classes.
PLAIN = ("normal", "gaussian")
NAMED = {
    **dict.fromkeys(PLAIN, Family(None, "normal", None, None, False)),
    "auto": Family(),
    "student": Family(None, "student", None, None, False),
    "count": Family(lower=0, upper=None, whole=True),
    "ordinal": Family(),
}
