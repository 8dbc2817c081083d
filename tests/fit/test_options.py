"""Each bad argument is refused under the name that the caller used."""

import dataclasses

import numpy as np
import pytest

import addivortes as av
from addivortes._plan.options import Options
from addivortes._storage import archive, format

X, Y = [[0, 1], [1, 0], [2, 2], [3, 5]], [1.0, 3, 2, 5]


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"m": 0}, ValueError, "`m` must be a whole number from 1"),
        ({"m": 2.5}, ValueError, "`m` must be a whole"),
        ({"m": "20"}, TypeError, "`m` must be a whole"),
        ({"m": True}, TypeError, "`m` must be a whole"),
        ({"m": None}, TypeError, "`m` must be a whole"),
        ({"m": float("inf")}, ValueError, "`m` must be a whole"),
        ({"m_var": -1}, ValueError, "`m_var`"),
        ({"totalMCMCIter": float("nan")}, ValueError, "`totalMCMCIter`"),
        ({"totalMCMCIter": 200}, ValueError, r"`mcmcBurnIn` \(200\) must be below `totalMCMCIter`"),
        ({"thinning": 1001}, ValueError, "`thinning` .* would keep none"),
        ({"nu": 0}, ValueError, "`nu` must be a finite number above 0"),
        ({"nu": 2, "m_var": 40}, ValueError, "`nu` must be above 2 .* set `m_var` to 0"),
        ({"q": 1}, ValueError, "`q` must be a finite number above 0 and below 1"),
        ({"q": 10**400}, ValueError, "`q`"),
        ({"k": 0}, ValueError, "`k`"),
        ({"k": "learn"}, ValueError, "`k` must be a positive number or 'auto'"),
        ({"sd": -1}, ValueError, "`sd`"),
        ({"sd": [0.8, 0.5]}, TypeError, "`sd`"),
        ({"Omega": 0}, ValueError, "`Omega`"),
        ({"LambdaRate": 101}, ValueError, "`LambdaRate` .* at most 100"),
        ({"InitialSigma": "ols"}, ValueError, "`InitialSigma` must be one of"),
        ({"showProgress": "no"}, TypeError, "`showProgress` must be True or False"),
        ({"seed": -1}, ValueError, "`seed`"),
        ({"chains": 0}, ValueError, "`chains`"),
        ({"cores": 0}, ValueError, "`cores`"),
        ({"soft": 2}, ValueError, "`soft` must be True, False or a share"),
        ({"checkpoint": 3}, TypeError, "`checkpoint` must be the path"),
        ({"checkpoint": ""}, ValueError, "`checkpoint` is empty"),
        ({"variance_columns": [0]}, ValueError, "needs a variance ensemble. Set `m_var`"),
        ({"variance_columns": [], "m_var": 5}, ValueError, "`variance_columns` is empty"),
        ({"variance_columns": [True, False], "m_var": 5}, TypeError, "names, or positions"),
        ({"variance_columns": -1, "m_var": 5}, ValueError, "counted from 0"),
        ({"acceptance": "script", "soft": True}, ValueError, "`soft` .* 'exact'"),
        ({"acceptance": "script", "sparse": True}, ValueError, "`sparse` .* 'exact'"),
        ({"acceptance": "script", "k": "auto"}, ValueError, "`k`='auto' .* 'exact'"),
    ],
)
def test_bad_arguments_are_named(arguments, error, message):
    with pytest.raises(error, match=message):
        av.AddiVortes(Y, X, **arguments)


def test_the_scripts_get_their_own_spelling():
    with pytest.raises(ValueError, match=r"`burn_in` \(200\) must be below `max_iter` \(100\)"):
        av.AddiVortes_Algorithm(Y, X, max_iter=100)


def test_values_from_r_and_numpy_become_plain_types():
    options = Options(
        mean_members=20.0,
        sweeps=np.int16(300),
        chains=np.array(2.0),
        sparse=np.True_,
        initial_sigma="Naive",
        variance_members=1,
        variance_columns=np.array([2.0, 0.0]),
    )
    assert repr(options) == repr(
        Options(
            mean_members=20,
            variance_members=1,
            sweeps=300,
            chains=2,
            sparse=True,
            initial_sigma="naive",
            variance_columns=(2, 0),
        )
    )
    assert type(options.mean_members) is type(options.variance_columns[0]) is int


def test_a_generator_gives_a_repeatable_seed():
    first, again, other = (Options(seed=np.random.default_rng(n)).seed for n in (1, 1, 2))
    assert first == again != other


def test_replacing_a_field_checks_it_again():
    with pytest.raises(ValueError, match="`burn_in`"):
        dataclasses.replace(Options(), sweeps=10)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: av.AddiVortesRegressor(n_chains=0).fit(X, Y), "`n_chains`"),
        (lambda: av.AddiVortesRegressor().fit(X, Y, [1, 2]), "`sample_weight` has 2 .* `X` has 4"),
        (lambda: av.AutoAddiVortes(Y, X, m=0), "`m`"),
        (lambda: av.AutoAddiVortes(Y, X, mean_members=0), "`mean_members`"),
        (lambda: av.AutoAddiVortes(Y, X, sweeps=9, mcmcBurnIn=9), "`mcmcBurnIn` .* `sweeps`"),
        (lambda: av.AutoAddiVortes(Y, X, weights=[1, 2]), "`weights` has 2 .* `x` has 4"),
        # The user's own text is never taken for an argument.
        (lambda: av.AutoAddiVortes(Y, X, variance_columns="`X`"), "'`X`'"),
    ],
)
def test_each_interface_has_its_own_names(call, named):
    with pytest.raises(ValueError, match=named):
        call()


@pytest.fixture
def record(tmp_path):
    options = {"m_var": 3, "k": "auto", "soft": 0.25, "variance_columns": ["x0", 1], "seed": 2**70}
    options |= {"metric": ["E", "E"], "rank_share": 0.5, "checkpoint": tmp_path / "run"}
    return av.AddiVortes(Y, X, m=4, totalMCMCIter=9, mcmcBurnIn=5, **options)._record


def test_a_file_keeps_the_whole_plan_but_the_checkpoint(record):
    restored = format.from_bytes(format.to_bytes(record)).plan
    assert restored.options == dataclasses.replace(record.options, checkpoint=None)
    assert (restored.model.prior, *restored[2:]) == (record.plan.model.prior, *record.plan[2:])


@pytest.mark.parametrize("change", [{"sweeps": "9"}, {"extra": 1}, {"metric": 3}, {"q": 2}])
def test_damaged_options_are_refused(record, change):
    header = format.plan_to_json(record.plan)
    header["options"] |= change
    with pytest.raises((ValueError, TypeError, archive.NewerError), match=next(iter(change))):
        format.plan_from_json(header)
