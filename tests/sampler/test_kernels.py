"""Every row kernel against plain NumPy, on each instruction set that this processor runs."""

import numpy as np
import pytest
from inspection import assign_cells, probes, score_update, single_draw, soft_prior
from plain_model import basis_weights, geometry_of, random_centres, random_rows, squared_distances

from addivortes._core.covariates import Covariates
from addivortes._core.prediction.predictor import apply_draws
from addivortes._core.runtime import kernels
from addivortes._sampling.ensemble_kinds import GroupedPrior
from addivortes._sampling.terms import joined

pytestmark = pytest.mark.usefixtures("instruction_set")

# The columns, and those of them that the tessellation uses.
LAYOUTS = [
    *(("N" * 8, list(range(d))[::-1]) for d in (1, 2, 3, 4, 5, 6, 8)),
    ("NIIN", [2, 0, 1]),
    ("ENE", [0, 1, 2]),
    ("EE", [1]),
    ("0", [0]),
    ("00", [1, 0]),
    ("00", [0]),
    ("00", [1]),
    ("0000", [3, 0]),
    ("0000", [1, 2]),
    ("N00111E", [4, 0, 2, 1, 6, 5]),
]
# On both sides of every size at which a kernel changes its method.
CELL_COUNTS = [1, 2, 3, 4, 5, 6, 7, 8, 9, 13, 16, 17, 40]
EITHER_WIDTH = pytest.mark.parametrize("value_variance", [1e-3, 1e7], ids=["float32", "float64"])


class Example:
    def __init__(self, letters, columns, cells, rows):
        self.rng = rng = np.random.default_rng([cells, rows, *columns])
        self.geometry, self.columns = geometry_of(letters), columns
        self.matrix = random_rows(self.geometry, rows, rng)
        everywhere = random_centres(self.geometry, (cells,), 0.3, rng).astype("f4").astype(float)
        self.centres = everywhere[:, columns]
        used = np.isin(np.arange(len(letters)), columns)
        self.distances = squared_distances(self.matrix, self.geometry, used, everywhere)

    def cells(self):
        return assign_cells(self.matrix, self.geometry, self.columns, self.centres)

    def draw(self, values, softness=0.0):
        return single_draw(self.columns, self.centres, values, softness)


def evaluate(example, draws, family, start=0.0):
    covariates = Covariates(example.matrix, example.geometry)
    out = np.full((len(draws["changed"]), covariates.padded_rows), start, np.float32)
    apply_draws(covariates, draws, family, out)
    return out[:, : covariates.rows]


def test_the_chosen_instruction_set_is_used(instruction_set, monkeypatch):
    assert kernels.instruction_set() == instruction_set
    monkeypatch.setenv("ADDIVORTES_SIMD", "abacus")
    with pytest.raises(ValueError, match=r"ADDIVORTES_SIMD.*portable"):
        kernels.instruction_set()


@pytest.mark.parametrize(("letters", "columns"), LAYOUTS, ids=str)
def test_rows_go_to_the_nearest_centre(letters, columns):
    for cells in [*CELL_COUNTS, 255]:
        example = Example(letters, columns, cells, 333)
        chosen = np.take_along_axis(example.distances, example.cells()[None], axis=0)[0]
        np.testing.assert_allclose(chosen, example.distances.min(axis=0), rtol=1e-5, atol=2e-6)


@pytest.mark.parametrize("letters", ["NN", "IE", "00"])
def test_a_tie_goes_to_the_lowest_index(letters):
    example = Example(letters, [0, 1], 3, 100)
    alone = example.cells()
    example.centres = np.tile(example.centres, (3, 1))
    np.testing.assert_array_equal(example.cells(), alone)


def test_points_metres_apart_on_the_globe_are_told_apart():
    steps = np.arange(10) * 1e-5  # 64 m each
    matrix = np.array([0.9 + steps, np.full(10, 2.0)], np.float32)
    cells = assign_cells(matrix, geometry_of("00"), [0, 1], matrix.T)
    np.testing.assert_array_equal(cells, np.arange(10))


@pytest.mark.parametrize(("letters", "columns"), LAYOUTS, ids=str)
@pytest.mark.parametrize("softness", [0.01, 2.0])
def test_soft_values_are_weighted_by_distance(letters, columns, softness):
    for cells in (1, 2, 5, 20):
        example = Example(letters, columns, cells, 200)
        values = example.rng.standard_normal(cells)
        found = evaluate(example, example.draw(values, softness), "soft")[0]
        expected = values @ basis_weights(example.distances, softness)
        # Half a turn from a centre, an angle is ill-conditioned in its haversine.
        from_antipode = np.abs(np.pi - np.sqrt(example.distances)).min(axis=0)
        distance_error = 3e-6 / np.clip(from_antipode, 3e-4, 1)
        np.testing.assert_array_less(np.abs(found - expected), 2e-5 + distance_error / softness)


@pytest.mark.parametrize("family", ["hard", "variance"])
@pytest.mark.parametrize("cells", CELL_COUNTS)
def test_members_are_added_or_multiplied(family, cells):
    examples = [Example("NNN", [0, 2], count, 150) for count in (cells, 3, cells)]
    first, members, parts = examples[0], [], []
    for example in examples:
        example.matrix = first.matrix
        values = first.rng.uniform(0.5, 2, len(example.centres))
        members.append(example.draw(values))
        parts.append(values[example.cells()])
    draws = joined(members) | {"changed": np.ones((1, 3), np.uint8)}
    expected = 2 + np.sum(parts, axis=0) if family == "hard" else 2 * np.prod(parts, axis=0)
    np.testing.assert_allclose(evaluate(first, draws, family, 2.0)[0], expected, rtol=1e-6)


# One row, a ragged group, several blocks, several stripes.
@pytest.mark.parametrize("rows", [1, 70, 2500, 13_000])
@pytest.mark.parametrize("cells", CELL_COUNTS)
@EITHER_WIDTH
def test_cell_sums(cells, rows, value_variance):
    example = Example("NNN", [0, 1, 2], cells, rows)
    response, weight = example.rng.uniform(0.1, 2, (2, rows))
    structure = (example.columns, example.centres)
    scored = score_update(
        example.matrix,
        example.geometry,
        family="mean",
        move="redraw_centre",
        current=structure,
        proposed=structure,
        response=response,
        precision=weight,
        cell_rate=5,
        omega=2,
        acceptance="exact",
        value_variance=value_variance,
    )
    assigned = example.cells()
    for side in (scored["current"], scored["proposed"]):
        np.testing.assert_allclose(side["weight"], np.bincount(assigned, weight, cells), rtol=2e-6)
        totals = np.bincount(assigned, weight * response, cells)
        np.testing.assert_allclose(side["total"], totals, rtol=2e-6)
    assert scored["log_ratio"] == (0 if len(set(assigned)) == cells else -np.inf)


@pytest.mark.parametrize("rows", [70, 9000])
@pytest.mark.parametrize("cells", CELL_COUNTS)
@EITHER_WIDTH
def test_soft_sums(cells, rows, value_variance):
    example = Example("NNN", [0, 2], cells, rows)
    response, weight = example.rng.uniform(0.1, 2, (2, rows))
    prior = soft_prior((0, 1, 2), omega=2, value_variance=value_variance)
    draw, covariates = example.draw(0, 0.1), Covariates(example.matrix, example.geometry)
    scored = probes.weigh_proposal(covariates, prior, draw, draw, "redraw_centre", response, weight)
    phi = basis_weights(example.distances, 0.1)
    products = (phi * weight) @ np.vstack([response, phi]).T
    expected = np.concatenate([products[cell, : cell + 2] for cell in range(cells)])
    np.testing.assert_allclose(scored["current"]["sums"], expected, rtol=3e-5)
    np.testing.assert_allclose(scored["proposed"]["sums"], expected, rtol=3e-5)


@pytest.mark.parametrize(("size", "count"), [(1, 0), (2, 1), (7, 3), (24, 23), (25, 0), (61, 30)])
def test_products_and_their_schur_complement(size, count):
    lines = np.random.default_rng(size).standard_normal((80, -(-size // 24) * 24))
    products = lines[:, :size].T @ lines[:, :size]
    cross = products[:count, count:]
    expected = products[count:, count:] - cross.T @ np.linalg.solve(products[:count, :count], cross)
    found = probes.eliminate_products(lines, size, count)[count:, count:]
    np.testing.assert_allclose(found, np.triu(expected), atol=1e-11)


def grouped_example(cells, rows, levels):
    example = Example("NLN", [0, 2], cells, rows)
    example.geometry.extent[1] = levels
    example.matrix[1] = codes = example.rng.integers(levels, size=rows)
    return example, example.cells() * levels + codes


@pytest.mark.parametrize("family", ["hard", "variance"])
@pytest.mark.parametrize(("cells", "levels"), [(1, 2), (5, 17), (12, 100_002)])
def test_grouped_values_are_added_or_multiplied(family, cells, levels):
    example, places = grouped_example(cells, 333, levels)
    values = example.rng.uniform(0.5, 2, cells * levels).astype(np.float32)
    covariates = Covariates(example.matrix, example.geometry)
    out = np.full((1, covariates.padded_rows), 3, np.float32)
    apply_draws(covariates, example.draw(0) | {"values": values}, family, out, 1, levels)
    expected = 3 + values[places] if family == "hard" else 3 * values[places]
    np.testing.assert_array_equal(out[0, :333], expected)


@pytest.mark.parametrize("rows", [1, 70, 13_000])
@pytest.mark.parametrize(("cells", "levels"), [(1, 2), (3, 17), (12, 3000)])
def test_grouped_sums(cells, levels, rows):
    example, places = grouped_example(cells, rows, levels)
    response, weight = example.rng.uniform(0.1, 2, (2, rows)).astype(np.float32).astype(float)
    prior = GroupedPrior(
        size=1,
        columns=(0, 2),
        omega=1,
        cell_rate=5,
        centre_sd=0.8,
        level_column=1,
        levels=levels,
        value_variance=1.0,
        own_spread=1.0,
        common_spread=2.5,
    )
    draw = example.draw(0) | {"values": np.zeros(cells * levels, np.float32)}
    covariates = Covariates(example.matrix, example.geometry)
    scored = probes.weigh_proposal(covariates, prior, draw, draw, "redraw_centre", response, weight)
    expected = [np.bincount(places, each, cells * levels) for each in (weight, weight * response)]
    for side in (scored["current"], scored["proposed"]):
        np.testing.assert_allclose(side["sums"].reshape(-1, 2).T, expected, rtol=1e-12)
    assert scored["log_ratio"] == (0 if len(set(places // levels)) == cells else -np.inf)


def test_codes_beyond_the_levels_cannot_reach_other_memory():
    example, _ = grouped_example(1, 3, 4)
    example.matrix[1] = -5, 2, 1e9
    covariates = Covariates(example.matrix, example.geometry)
    draw = example.draw(0) | {"values": np.arange(4, dtype=np.float32)}
    out = np.zeros((1, covariates.padded_rows), np.float32)
    apply_draws(covariates, draw, "hard", out, 1, 4)
    assert out[0, :3].tolist() == [0, 2, 3]
    with pytest.raises(ValueError, match="codes of 4 levels"):
        apply_draws(covariates, draw, "hard", out, 0, 4)
