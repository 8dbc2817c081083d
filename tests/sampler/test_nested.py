"""The cells of fine tessellations, against a plain NumPy descent."""

import numpy as np
import pytest
from plain_model import LEVELS, geometry_of, nested_cells, random_rows

from addivortes._core.covariates import Covariates
from addivortes._core.tessellations.nested import Nested
from addivortes._sampling.fine_designs import Design
from addivortes._sampling.fine_structure import drawn
from addivortes._sampling.ties import Ties

GEOMETRY = geometry_of("NNI0L")
DESIGNS = {
    "one column": Design({0: 1.0}, 4),
    "rotated": Design({0: 1.0, 1: 0.3, 2: 1.0}, 5, whitening=1.0, is_rotated=True),
    "tapered": Design({0: 1.0, 1: 2.0}, 9, is_tapered=True),
    "a circle": Design({3: 1.0, 3 + len(GEOMETRY): 1.0}, 6, is_rotated=True, is_tapered=True),
    "by level": Design({1: 1.0}, 7, is_tapered=True, category=(4, LEVELS)),
}


def cut(design, matrix):
    covariates = Covariates(matrix, GEOMETRY)
    return drawn(design, covariates, np.arange(covariates.rows), np.random.default_rng(1))


def located(arrays, matrix):
    return Nested(Covariates(matrix, GEOMETRY), arrays).cells_and_basis()


@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
def test_new_rows_get_the_cells_and_shares_of_a_plain_descent(design):
    rng = np.random.default_rng(0)
    arrays, new = cut(design, random_rows(GEOMETRY, 150, rng)), random_rows(GEOMETRY, 77, rng)
    new[:2, :20] *= 3  # beyond the data
    new[4, ::9] = LEVELS - 1  # which had no rows
    cells, basis = located(arrays, new)
    expected_cells, expected_basis = nested_cells(arrays, new, GEOMETRY)
    np.testing.assert_array_equal(cells, expected_cells)
    np.testing.assert_allclose(basis, expected_basis, atol=2e-3)


@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
def test_cells_hold_some_rows_and_no_more_than_asked(design):
    matrix = random_rows(GEOMETRY, 500, np.random.default_rng(0))
    counts = np.bincount(located(cut(design, matrix), matrix)[0])
    assert 1 <= counts.min() <= counts.max() <= design.most_rows


def test_tied_rows_share_a_cell():
    matrix = random_rows(GEOMETRY, 200, np.random.default_rng(0))
    cells, _ = located(cut(Design({2: 1.0}, 3), matrix), matrix)
    np.testing.assert_array_equal(cells, matrix[2])


def test_damaged_cuts_cannot_lead_outside_the_cells():
    rng = np.random.default_rng(0)
    matrix = random_rows(GEOMETRY, 200, rng)
    arrays = cut(DESIGNS["by level"], matrix)
    arrays["lower_cells"][:] = rng.integers(-(2**31), 2**31, len(arrays["cuts"])) >> 26
    arrays["cut_axes"][:] = rng.integers(256, size=len(arrays["cuts"]))
    cells, _ = located(arrays, matrix)
    ends = np.cumsum(arrays["level_cells"])
    np.testing.assert_array_equal(np.searchsorted(ends, cells, side="right"), matrix[4])


@pytest.mark.parametrize("shared", [0.0, 0.5, 1.0])
def test_ties_are_discounted_by_the_noise_that_they_share(shared):
    rng, sizes = np.random.default_rng(0), np.tile([1, 2, 5], 3000)
    group = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    ties = Ties(Covariates(random_rows(GEOMETRY, len(sizes), rng)[:, group], GEOMETRY))
    common, own = rng.normal(size=len(sizes))[group], rng.normal(size=len(group))
    found = ties.correlation(np.sqrt(shared) * common + np.sqrt(1 - shared) * own)
    # The standard error is at most 0.008, and the estimate leans low by up to 0.023.
    assert shared - 0.055 < found < shared + 0.035
    np.testing.assert_allclose(np.bincount(group, ties.shares(1.0)), 1)
