"""The plan: what each preset decides from the data."""

import inspect
from dataclasses import astuple

import numpy as np
import pytest

import addivortes as av
from addivortes._data import Data, RowData
from addivortes._interfaces.names import ESTIMATORS, PACKAGE, in_our_names
from addivortes._messages import called_with
from addivortes._plan import plan
from addivortes._plan.data import EncodedData, encoding_for, family_for
from addivortes._plan.presets import options_from


def numbers(rows):
    """Return the automatic plan's numbers that follow the rows."""
    x, y, _, _ = av.simulate_friedman(rows, case=1, p=40, seed=1)
    data, options = Data.read(x, RowData(y)), options_from("auto", {"family": "normal"})
    parts = encoding_for(data, options), family_for(data, options)
    options, model, _, schedule = plan(EncodedData.of(data, options, *parts), options)
    lengths = options.mean_members, schedule.sweeps, schedule.burn_in
    return np.array([*lengths, model.prior.mean[1].concentration, *astuple(schedule.phases)])


@pytest.mark.parametrize("rows", [5000, 7000, 9999, 20_000, 39_999])
def test_one_more_row_hardly_changes_the_plan(rows):
    np.testing.assert_allclose(numbers(rows + 1), numbers(rows), rtol=0.01, atol=0.001)


@pytest.mark.parametrize(
    ("interface", "names", "preset"),
    [
        (av.AddiVortes, PACKAGE, "paper"),
        (av.AddiVortesRegressor, ESTIMATORS, "auto"),
        (av.AddiVortesClassifier, ESTIMATORS, "auto classes"),
    ],
)
def test_an_interface_has_its_presets_defaults(interface, names, preset):
    defaults = {name: p.default for name, p in inspect.signature(interface).parameters.items()}
    assert options_from(preset, in_our_names(defaults, names)) == options_from(preset, {})


def test_the_wording_of_errors_does_not_decide_which_arguments_are_read():
    arguments = {"mean_members": 7, "m": 9, "weights": [1], "sample_weight": [2]}
    with called_with(names=PACKAGE | ESTIMATORS):
        assert options_from("paper", arguments).mean_members == 7
        assert RowData.among(arguments).weights == [1]
