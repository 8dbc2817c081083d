"""What a plan tells the chains beside the prior. `_plan/` chooses the values, and says why."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from addivortes import _checks
from addivortes._messages import quoted

MAX_SWEEPS = 2**31 - 1
MAX_CHAINS = 10_000

Task = Literal["curves", "wide", "fine", "amplitudes", "parts", "guides"]
_GUIDES = 8  # in a burn-in


@dataclass(frozen=True)
class Steps:
    """A new field needs the default that older files are to get."""

    local_chance: float
    soft_local_chance: float
    small_local_size: float
    large_local_size: float
    softness_chance: float
    softness_size: float
    overrelaxation: float
    joint_chance: float
    joint_size: int
    renewal_chance: float
    random_scan_below: float
    least_scan_chance: float
    slopes_per_sweep: int
    rescaling_size: float
    fine_candidates: int = 1
    fine_patience: int = 1
    fine_evidence: float = 0.0
    curve_share: float = 0.0
    wide_steps: int = 1
    wide_step_size: float = 0.0
    wide_penalty: float = 0.0
    wide_share: float = 0.0
    other_chance: float = 1.0
    remeasuring_below: int = 1
    part_chance: float = 1.0
    testing_sweeps: int = 1
    latent_overrelaxation: float = 0.0
    trade_chance: float = 0.0
    weighing_chance: float = 1.0
    early_searches: int = 1
    monotone_passes: int = 1

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if Steps.__annotations__[name] == "int":
                limit = 10_000 if name.endswith(("wide_steps", "_below")) else 1000
                vars(self)[name] = _checks.whole(value, name, 1, limit)
            else:
                most = None if name in ("random_scan_below", "fine_evidence", "wide_penalty") else 1
                _checks.number(value, name, at_least=0, at_most=most)


@dataclass(frozen=True)
class Phases:
    """Shares of the burn-in. An ensemble's tessellations keep one cell until its own."""

    hard: float = 0.0
    soft: float = 0.0
    grouped: float = 0.0
    monotone: float = 0.0
    variance: float = 0.0
    other_predictors: float = 0.0  # until then, each is only its constant
    linear: float = 0.0  # until then, only the sparse term has slopes
    guides: float = 0.0  # the first of the sweeps at which residuals guide the choice of columns
    bold_trades: float = 0.0  # until then, a trade of columns goes by the likelihood alone
    transformation: float = 0.0
    tails: float = 0.0
    acceleration: float = 0.0
    # The searches for tessellations whose cells then stay, or 0 for none.
    curves: float = 0.0
    wide: float = 0.0
    fine: float = 0.0
    parts: float = 0.0  # the test of whether one shape of error is enough
    # A chain sees only this part of the rows.
    sixteenth_until: float = 0.0
    quarter_until: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            _checks.number(value, name, at_least=0, at_most=1)


@dataclass(frozen=True)
class Schedule:
    chains: int
    sweeps: int  # of each chain, burn-in included
    burn_in: int
    thinning: int
    phases: Phases = field(default_factory=Phases)
    checks: tuple[int, ...] = ()  # the sweeps at which the run may stop
    most_draws: int | None = None  # beyond which the thinning doubles

    def __post_init__(self) -> None:
        vars(self).update(
            chains=_checks.whole(self.chains, "chains", 1, MAX_CHAINS),
            sweeps=(sweeps := _checks.whole(self.sweeps, "sweeps", 1, MAX_SWEEPS)),
            burn_in=(burn_in := _checks.whole(self.burn_in, "burn_in")),
            thinning=(thinning := _checks.whole(self.thinning, "thinning", 1)),
            checks=tuple(_checks.whole(each, "a check", 1, sweeps) for each in self.checks),
        )
        if self.most_draws is not None:
            _checks.whole(self.most_draws, "most_draws", 4)
        if burn_in >= sweeps:
            raise ValueError(
                f"{quoted('burn_in')} ({burn_in}) must be below {quoted('sweeps')} ({sweeps}), "
                "which includes it. Shorten the burn-in or raise the total."
            )
        if not self.draws:
            raise ValueError(
                f"`thinning` ({thinning}) would keep none of the {sweeps - burn_in} sweeps after "
                f"burn-in. Lower it, or raise {quoted('sweeps')}."
            )

    @property
    def adaptations(self) -> list[tuple[int, Task]]:
        """The sweeps of the burn-in before which a term searches for cells, or follows s."""
        curves, wide, fine = self.phases.curves, self.phases.wide, self.phases.fine
        shares: list[tuple[float, Task]] = [(curves, "curves"), (wide, "wide"), (fine, "fine")]
        shares += [(fine + (1 - fine) * third / 3, "amplitudes") for third in (1, 2) if fine]
        if first := self.phases.guides:  # at ever longer intervals
            shares += [(first ** (1 - turn / _GUIDES), "guides") for turn in range(_GUIDES)]
        shares.append((self.phases.parts, "parts"))
        sweeps = [(int(share * self.burn_in), task) for share, task in shares]
        sweeps.sort(key=lambda each: each[0])
        return [(sweep, task) for sweep, task in sweeps if 0 < sweep < self.burn_in]

    def thinning_by(self, sweeps: int) -> int:
        """Return the thinning of a run that has been set to go so far."""
        thinning = self.thinning
        while self.most_draws and (sweeps - self.burn_in) // thinning > self.most_draws:
            thinning *= 2
        return thinning

    @property
    def draws(self) -> int:
        """The number of draws that each chain keeps."""
        return (self.sweeps - self.burn_in) // self.thinning_by(self.sweeps)
