"""What the families share whose y is not itself normal, but gives the sampler a latent one."""

from __future__ import annotations

import numpy as np

from addivortes._families.normal import Normal
from addivortes._families.predictive import Array
from addivortes._sampling.posterior import Posterior
from addivortes._sampling.terms import Arrays, checked, require


class LatentFamily(Normal):
    """Each row has a latent response and a precision. New values come from uniform variates."""

    is_plain = False
    rules_out_values = True

    def noise_variance(self, posterior: Posterior) -> Array:
        return posterior.family_draws["variance"]

    def variates(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        return rng.uniform(2**-53, 1, shape)

    def check_draws(self, draws: Arrays, count: int) -> None:
        if "variance" in draws:  # a checkpoint has none yet
            require(np.all(checked(draws, "variance", np.float64, count) >= 0), "variance")

    def check_state(self, state: Arrays, rows: int) -> None:
        self.check_draws(state, 1)
        for name in ("residuals", "latents"):
            checked(state, name, np.float32, 1, rows)
        require(np.all(checked(state, "weights", np.float32, rows) > 0), "weights")
