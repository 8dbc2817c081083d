"""Cell assignment and the e-statistic against recorded answers from R."""

import inspection
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import addivortes
from addivortes._core.geometry import ColumnKind, Geometry
from r_compat.record_functions import SPACES, edist

KINDS = {
    "numeric": ColumnKind.NUMERIC,
    "indicator": ColumnKind.INDICATOR,
    "sphere": ColumnKind.ANGLE,
}


def per_column(space):
    """Return each column's kind and the number of its group."""
    kinds, sizes = zip(*space["groups"], strict=True)
    return np.repeat(kinds, sizes), np.repeat(range(len(kinds)), sizes)


def geometry_of(space, cat_scaling):
    kinds, groups = per_column(space)
    is_angle = kinds == "sphere"
    sphere = np.full(len(kinds), -1, np.int32)
    sphere[is_angle] = np.unique(groups[is_angle], return_inverse=True)[1]
    return Geometry(
        kind=np.array([KINDS[kind] for kind in kinds], np.int32),
        location=np.zeros(len(kinds)),
        extent=np.select([is_angle, kinds == "indicator"], [np.pi, cat_scaling], 1.0),
        sphere=sphere,
    )


@pytest.mark.parametrize("name", SPACES)
def test_the_sampler_assigns_the_cells_of_the_r_package(recorded, name):
    fixture = recorded("cells")
    space = fixture["spaces"][name]
    matrix = np.ascontiguousarray(np.transpose(space["x"]), np.float32)
    geometry = geometry_of(space, fixture["cat_scaling"])
    assert len(space["tessellations"]) == 24
    for tessellation in space["tessellations"]:
        columns, centres = (np.array(tessellation[part]) for part in ("columns", "centres"))
        cells = inspection.assign_cells(matrix, geometry, columns, centres)
        assert_array_equal(cells, tessellation["cells"])


@pytest.mark.parametrize("name", SPACES)
def test_cell_indices_matches_the_r_package(recorded, name):
    space = recorded("cells")["spaces"][name]
    kinds, groups = per_column(space)
    metric = np.where(kinds == "sphere", "S", "E")
    members = groups if "S" in metric else None
    for each in space["tessellations"]:
        cells = addivortes.cellIndices(
            space["x"], each["centres"], each["columns"], metric, members
        )
        assert_array_equal(cells, each["cells"])


@pytest.mark.parametrize("name", [name for name in SPACES if name not in ("euclidean", "one_hot")])
def test_straight_line_distances_do_not_pass_for_spheres(recorded, name):
    space = recorded("cells")["spaces"][name]
    matrix = np.ascontiguousarray(np.transpose(space["x"]), np.float32)
    agreements = [
        inspection.assign_cells(
            matrix, Geometry.numeric(len(matrix)), np.array(t["columns"]), np.array(t["centres"])
        )
        == t["cells"]
        for t in space["tessellations"]
    ]
    assert np.mean(agreements) < 0.97


def test_the_e_statistic_is_edist(recorded):
    pairs = recorded("energy")["pairs"]
    ours = [addivortes.e_statistic(pair["u"], pair["v"]) for pair in pairs]
    assert ours == pytest.approx([pair["edist"] for pair in pairs], rel=1e-8)


def test_the_e_statistic_is_live_edist(r):
    generator = np.random.default_rng(1)
    u, v = generator.beta(2, 3, 70), generator.uniform(size=110)
    assert addivortes.e_statistic(u, v) == pytest.approx(edist(u, v), rel=1e-10)
