"""Each bad argument is refused in the spelling of the door that it came through."""

import dataclasses
import json

import numpy as np
import pytest

from addivortes._data import EncodingOptions
from addivortes._fit.spelling import PACKAGE, SCRIPT, settings_from
from addivortes._sampling.settings import Settings
from addivortes._storage.format import settings_from_json, settings_to_json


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
        settings_from(arguments, PACKAGE)


def test_the_scripts_get_their_own_spelling():
    with pytest.raises(ValueError, match=r"`burn_in` \(200\) must be below `max_iter` \(100\)"):
        settings_from({"max_iter": 100}, SCRIPT)


def test_values_from_r_and_numpy_become_plain_types():
    settings = Settings(
        mean_members=20.0,
        sweeps=np.int16(300),
        chains=np.array(2.0),
        sparse=np.True_,
        initial_sigma="Naive",
        variance_members=1,
        variance_columns=np.array([2.0, 0.0]),
    )
    assert repr(settings) == repr(
        Settings(20, 1, 300, chains=2, sparse=True, initial_sigma="naive", variance_columns=(2, 0))
    )
    assert type(settings.mean_members) is type(settings.variance_columns[0]) is int


def test_a_generator_gives_a_repeatable_seed():
    first, again, other = (Settings(seed=np.random.default_rng(n)).seed for n in (1, 1, 2))
    assert first == again != other


def test_replacing_a_field_checks_it_again():
    with pytest.raises(ValueError, match="`burn_in`"):
        dataclasses.replace(Settings(), sweeps=10)


def test_json_keeps_everything_but_the_checkpoint():
    settings = Settings(
        variance_members=3,
        k="auto",
        soft=0.25,
        variance_columns=["a", 1],
        seed=2**70,
        encoding=EncodingOptions(metric=["E", "S"], rank_share=0.5),
        checkpoint="run.checkpoint",
    )
    restored = settings_from_json(json.loads(json.dumps(settings_to_json(settings))))
    assert restored == dataclasses.replace(settings, checkpoint=None)


@pytest.mark.parametrize("change", [{"sweeps": "9"}, {"extra": 1}, {"encoding": 3}, {"q": 2}])
def test_damaged_json_is_refused(change):
    with pytest.raises((ValueError, TypeError), match=next(iter(change))):
        settings_from_json(settings_to_json(Settings()) | change)
