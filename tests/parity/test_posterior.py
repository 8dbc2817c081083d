"""Our posterior is as close to a script's as two runs of the script are to each other.

For the means and the interval widths of f and s, over the test rows:

- The shape of our 8 chains' average is no further from the script's runs than they are from each
  other. A right sampler is expected at sqrt((1 + 1/8) / 2) = 0.75 of that distance. With our
  own chains in place of the script's, the ratio's 99th percentile is 0.9 for f and 1.2 for s,
  whose errors are more alike from row to row. So the limits are 1 and 1.3.
- The level is within the Monte Carlo error of the 10 runs. Student's t with 8 degrees of freedom
  passes 5 once in a thousand.

Run with -s to see the figures.
"""

import numpy as np
import pytest

from r_compat import agreement, datasets
from r_compat.compare import run_ours
from r_compat.record import summarise_script_runs

pytestmark = pytest.mark.slow

SHAPE_LIMITS = {"f mean": 1, "f width": 1, "s mean": 1.3, "s width": 1.3}
LEVEL_LIMIT = 5


@pytest.fixture(params=["het_case1", "het_case2", "het_case3", "homo_case2", "het_cars"])
def disagreements(request, recorded):
    """Return a function that lists where a sampler, at the script's rate, is out of bounds."""
    if request.param == "het_cars":
        data = datasets.cars(request.getfixturevalue("cars_path"))
        request.getfixturevalue("needs")("het_script")
        runs = summarise_script_runs("het_script", data)
    else:
        fixture = recorded(request.param)
        data = datasets.Split(**{name: np.array(rows) for name, rows in fixture["data"].items()})
        runs = fixture["runs"]
    m_var = 40 if request.param.startswith("het") else 0

    def find(acceptance):
        options = {"m_var": m_var, "LambdaRate": 25, "acceptance": acceptance}
        chains = [agreement.summarise(run_ours(data, seed, **options)) for seed in range(8)]
        shapes, levels = agreement.shape_ratios(chains, runs), agreement.level_errors(chains, runs)
        figures = {
            "between the script's runs": agreement.distances(*runs),
            "first chain to first run": agreement.distances(chains[0], runs[0]),
            "shape ratio": shapes,
            "level t": levels,
        }
        print(f"\n{request.param}, {acceptance}")
        for title, found in figures.items():
            print(f"  {title}:", ", ".join(f"{name} {value:.2f}" for name, value in found.items()))
        return [
            *(f"shape of {name}" for name in shapes if not shapes[name] <= SHAPE_LIMITS[name]),
            *(f"level of {name}" for name in levels if not abs(levels[name]) <= LEVEL_LIMIT),
        ]

    return find


def test_means_and_widths_agree_with_the_script(disagreements):
    assert disagreements("script") == []


def test_the_exact_sampler_at_the_scripts_rate_does_not_agree(disagreements):
    assert "level of f width" in disagreements("exact")
