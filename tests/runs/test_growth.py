"""What a later release may add without touching storage: options, moves and traces."""

import dataclasses
import io
import pickle

import numpy as np
import pytest

import addivortes as av
from addivortes._plan.options import Options
from addivortes._storage import format


def edited(fit, path, change):
    header, arrays = format.read(io.BytesIO(format.to_bytes(fit._record)), "fit", "It")
    change(header, arrays)
    with open(path, "wb") as file:
        format.write(file, "fit", header, arrays)
    return path


def first_term(header):
    return header["prior"]["predictors"][0]["terms"][0]


def test_absent_options_take_their_frozen_values(fit_small, friedman, assert_same_run, tmp_path):
    def forget(header, arrays):
        del header["options"]["sparse"], header["options"]["rank_share"]
        del header["prior"]["value_range"], first_term(header)["half_t"]

    older = av.load(edited(fit_small(), tmp_path / "fit", forget))
    assert older._record.options == fit_small()._record.options
    assert_same_run(older.extend(friedman.y, friedman.x, 5), fit_small(totalMCMCIter=45))


def test_the_frozen_values_are_those_of_the_first_release():
    released = {
        "mean_members": 200, "variance_members": 0, "sweeps": 1200, "burn_in": 200, "thinning": 1,
        "nu": 6, "q": 0.85, "k": 3, "centre_sd": 0.8, "omega": None, "cell_rate": 5,
        "initial_sigma": "linear", "acceptance": "exact", "soft": 0, "sparse": False, "chains": 1,
    }  # fmt: skip
    assert released.items() <= dataclasses.asdict(Options()).items()


def test_moves_and_traces_go_by_name(fit_small, friedman, tmp_path):
    def change(header, arrays):
        del arrays["chain0/moves.nudge_centre"]
        arrays["chain0/moves.retired"] = arrays["chain0/moves.add_centre"]
        arrays["chain0/trace.retired"] = arrays["chain0/trace.k"]

    other = av.load(edited(fit_small(), tmp_path / "fit", change))
    assert "nudge_centre" not in other.summary().acceptance.index
    longer, unbroken = other.extend(friedman.y, friedman.x, 5), fit_small(totalMCMCIter=45)
    np.testing.assert_array_equal(longer.draws(friedman.x), unbroken.draws(friedman.x))
    rates = longer.summary().acceptance
    assert rates.loc["add_centre"].equals(unbroken.summary().acceptance.loc["add_centre"])
    assert "nudge_centre" in rates.index


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda header, _: header["options"].update(later=1), "option"),
        (lambda header, _: header["response"].update(family="later"), "family"),
        (lambda header, _: first_term(header).update(term="later"), "term"),
    ],
)
def test_what_a_later_release_added_asks_for_an_upgrade(fit_small, tmp_path, change, named):
    with pytest.raises(ValueError, match=f"the {named} 'later', from a newer.*Upgrade"):
        av.load(edited(fit_small(), tmp_path / "fit", change))


def test_an_estimator_pickled_before_a_parameter_existed_gets_its_frozen_value(friedman):
    model = av.AddiVortesRegressor(mean_members=5, sweeps=20)
    del model.soft, model.rank_share, model.n_jobs
    again = pickle.loads(pickle.dumps(model))
    assert (again.soft, again.rank_share, again.n_jobs) == (0, 0, None)
    assert again.fit(friedman.x, friedman.y).score(friedman.x, friedman.y) > 0


@pytest.mark.parametrize("classes", [False, True])
def test_a_fit_saved_for_prediction_has_no_rows_and_predicts_the_same(
    fit_small, friedman, tmp_path, classes
):
    x, y = friedman.x, friedman.y > 14 if classes else friedman.y
    fit = fit_small(y, m_var=0 if classes else 3)
    fit.save(tmp_path / "whole")
    fit.save(tmp_path / "lean", prediction_only=True)
    assert (tmp_path / "lean").stat().st_size < (tmp_path / "whole").stat().st_size
    with np.load(tmp_path / "lean") as archive:
        groups = {name.split("/")[-1].split(".")[0] for name in archive.files[1:]}
    assert groups == {"drift", "schedule", "trace", "moves", "draws"}

    lean = pickle.loads(pickle.dumps(av.load(tmp_path / "lean")))
    np.testing.assert_array_equal(lean.draws(x), fit.draws(x))
    assert (lean.evaluate(x, y), repr(lean)) == (fit.evaluate(x, y), repr(fit))
    assert lean.inclusion("use").equals(fit.inclusion("use"))
    assert "prediction only" in lean.summary().advice
    for needs_rows in (lambda: lean.extend(y, x, 5), lean.inclusion, lean.traceplots):
        with pytest.raises(ValueError, match="without `prediction_only`"):
            needs_rows()
