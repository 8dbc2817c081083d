"""Given the state and proposal of a script's real update, the compiled code computes the same."""

import inspection
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from addivortes._core.geometry import Geometry

MOVES = {
    "add_centre",
    "remove_centre",
    "add_column",
    "remove_column",
    "redraw_centre",
    "swap_column",
}
# The kernels add up 24 rows in float32, whose rounding is 6e-8 a step.
ROUNDING = 2e-6


@pytest.fixture(scope="module", params=["het_updates", "homo_updates"])
def updates(request, recorded):
    return [(run, update) for run in recorded(request.param)["runs"] for update in run["updates"]]


def replay(run, update, acceptance="script"):
    matrix = np.ascontiguousarray(np.transpose(run["x"]), np.float32)
    sides = {
        side: (np.array(update[side]["columns"]), np.array(update[side]["centres"]))
        for side in ("current", "proposed")
    }
    return inspection.score_update(
        matrix,
        Geometry.numeric(len(matrix)),
        family=update["family"],
        move=update["move"],
        response=np.array(update["response"]),
        precision=np.array(update["precision"]) if "precision" in update else None,
        cell_rate=run["cell_rate"],
        omega=run["omega"],
        acceptance=acceptance,
        **sides,
        **update["prior"],
    )


def ratio_tolerance(update):
    """The log ratio is a difference of log marginals, so its rounding follows their size."""
    response = np.array(update["response"])
    size = np.sum(update["precision"] * response**2) if "precision" in update else len(response)
    return ROUNDING * (1 + size)


def test_the_records_reach_every_move_and_boundary(updates):
    for family in {update["family"] for _, update in updates}:
        own = [(run, update) for run, update in updates if update["family"] == family]
        scored = {
            (update["move"], *np.shape(update["current"]["centres"]), len(run["x"][0]))
            for run, update in own
            if update["log_ratio"] is not None
        }
        by_cells = {(move, b) for move, b, _, _ in scored}
        by_columns = {(move, d) for move, _, d, p in scored if p == 6}
        assert len(own) > 150
        assert {move for move, _ in by_cells} == MOVES
        assert {("add_centre", b) for b in (1, 2, 3)} <= by_cells
        assert {("remove_centre", b) for b in (2, 3, 4)} <= by_cells
        assert {("add_column", d) for d in range(1, 6)} <= by_columns
        assert {("remove_column", d) for d in range(2, 7)} <= by_columns
        assert any(update["log_ratio"] is None for _, update in own)
        assert {update["kept"] for _, update in own} == {"current", "proposed"}


def test_cells_and_their_sums_match(updates):
    for run, update in updates:
        ours = replay(run, update)
        magnitude = np.abs(np.multiply(update["response"], update.get("precision", 1))).sum()
        for side in ("current", "proposed"):
            assert_array_equal(ours[side]["cells"], update[side]["cells"])
            assert_allclose(ours[side]["weight"], update[side]["weight"], rtol=ROUNDING)
            assert_allclose(ours[side]["total"], update[side]["total"], 0, ROUNDING * magnitude)


def test_log_acceptance_ratios_match(updates):
    for run, update in updates:
        expected = -np.inf if update["log_ratio"] is None else update["log_ratio"]
        ours = replay(run, update)["log_ratio"]
        assert ours == pytest.approx(expected, abs=ratio_tolerance(update)), update["move"]


def test_conditional_parameters_match(updates):
    for run, update in updates:
        first, second = replay(run, update)[update["kept"]]["conditional"]
        largest = np.abs(update["response"]).max()
        assert_allclose(first, update["conditional"][0], ROUNDING, ROUNDING * largest)
        assert_allclose(second, update["conditional"][1], ROUNDING)


@pytest.mark.parametrize("move", sorted(MOVES - {"redraw_centre", "swap_column"}))
def test_the_exact_ratios_do_not_pass_for_the_scripts(updates, move):
    differs = [
        abs(replay(run, update, "exact")["log_ratio"] - update["log_ratio"])
        > ratio_tolerance(update)
        for run, update in updates
        if update["move"] == move and update["log_ratio"] is not None
    ]
    assert np.mean(differs) > 0.5
