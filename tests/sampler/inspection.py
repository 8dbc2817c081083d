"""Single tessellations and single updates, run through the compiled sampler's own code."""

from __future__ import annotations

import importlib.util
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from addivortes import _core
from addivortes._core.covariates import Covariates
from addivortes._core.geometry import Geometry
from addivortes._core.tessellations.values import NormalCellPrior, VarianceCellPrior
from addivortes._families import probit
from addivortes._interfaces.r_style.cells import assign_cells
from addivortes._sampling.ensemble_kinds import HardPrior, SoftPrior, VariancePrior
from addivortes._sampling.ensembles import single_draw


def build_probes():
    """Compile probes.pyx against the core's declarations. It is not part of the package."""
    from Cython.Build import cythonize
    from setuptools import Distribution, Extension

    core = Path(_core.__file__).parent
    extension = Extension(
        "probes",
        [str(Path(__file__).with_name("probes.pyx"))],
        include_dirs=[str(core / "rows"), np.get_include()],
        libraries=["m"],
        extra_compile_args=["-O0", "-g0"],
    )
    with tempfile.TemporaryDirectory() as folder:
        options = {"build_dir": folder, "include_path": [str(core.parents[1])], "quiet": True}
        build = Distribution({"ext_modules": cythonize(extension, **options)}).get_command_obj(
            "build_ext"
        )
        build.build_lib = build.build_temp = folder
        build.ensure_finalized()
        build.run()
        spec = importlib.util.spec_from_file_location("probes", build.get_outputs()[0])
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
    return module


# .ci/build compiles them beforehand, as Cython is slow under an emulator or a sanitizer.
probes = importlib.import_module("probes") if importlib.util.find_spec("probes") else build_probes()


def score_update(
    matrix: NDArray[np.float32],
    geometry: Geometry,
    *,
    family: str,
    move: str,
    current: tuple[ArrayLike, ArrayLike],
    proposed: tuple[ArrayLike, ArrayLike],
    response: ArrayLike,
    precision: ArrayLike | None,
    cell_rate: float,
    omega: float,
    acceptance: str,
    value_variance: float = 1.0,
    nu: float = 1.0,
    scale: float = 1.0,
) -> dict[str, Any]:
    """Weigh a proposal for hard cells; each structure is (columns, centres).

    Returns `log_ratio`, and for `current` and `proposed` the rows' `cells`, each cell's `weight`
    (W or n) and `total` (S or E), the `log_marginal`, and the values' `conditional`:
    normal means and variances, or inverse gamma shapes and rates.
    """
    structure = {
        "size": 1,
        "columns": tuple(range(len(geometry))),
        "omega": omega,
        "centre_sd": 0.8,
    }
    structure |= {"cell_rate": cell_rate, "acceptance": acceptance}
    if family == "variance":
        prior, cell_prior = (
            VariancePrior(**structure, degrees=nu, scale=scale),
            VarianceCellPrior(nu, scale),
        )
    else:
        prior = HardPrior(**structure, value_variance=value_variance)
        cell_prior = NormalCellPrior(prior)
    structures = {"current": current, "proposed": proposed}
    before, after = (single_draw(*s, float(family == "variance")) for s in structures.values())
    for draw in (before, after):
        prior.check_draws(draw, 1, len(geometry))
    weight = np.ones(matrix.shape[1]) if precision is None else precision
    covariates = Covariates(matrix, geometry)
    scored = probes.weigh_proposal(covariates, prior, before, after, move, response, weight)
    for name, structure in structures.items():
        sums = scored[name].pop("sums").reshape(-1, 2)
        scored[name].update(
            cells=assign_cells(matrix, geometry, *structure),
            weight=sums[:, 0],
            total=sums[:, 1],
            conditional=tuple(
                np.transpose([probes.conditional(cell_prior, *cell) for cell in sums])
            ),
        )
    return scored


def soft_prior(columns, omega, value_variance):
    return SoftPrior(
        size=1,
        columns=columns,
        omega=omega,
        cell_rate=5,
        centre_sd=0.8,
        value_variance=value_variance,
        softness=0.05,
        log_softness_sd=1.5,
    )


def class_probabilities(latent):
    """From (classes - 1, ...) to (classes, ...)."""
    flat = np.ascontiguousarray(latent, float).reshape(1, len(latent), -1)
    return probit.class_probabilities(flat).reshape(-1, *latent.shape[1:])


def draws_of(posterior, matrix):
    """Return f, (outputs, draws, rows), and s, (draws, rows)."""
    covariates = Covariates(matrix, posterior.geometry)
    return (each(covariates)[..., : covariates.rows] for each in (posterior.f, posterior.s))
