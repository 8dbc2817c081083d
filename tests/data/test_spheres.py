"""Metrics, members and angles."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from addivortes._core.geometry import ColumnKind
from addivortes._data import EncodingOptions

pytestmark = pytest.mark.filterwarnings("error")

GLOBE = pd.DataFrame({"lat": [-1.5, 0.2, 1.0, 0.5], "lon": [-3.0, -1.0, 3.0, 1.0]})


@pytest.mark.parametrize(
    ("spellings", "metric"),
    [
        (["E", "Euc", "Euclidean", "euclidean", 0], "E"),
        (["S", "Sphere", "Spherical", 1.0], "S"),
        (["C", "Cat", "Categorical", np.int64(2)], "C"),
    ],
)
def test_spellings_of_a_metric(spellings, metric):
    assert {EncodingOptions(metric=spelling).metric for spelling in spellings} == {metric}
    assert set(EncodingOptions(metric=spellings).metric) == {metric}


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"metric": "haversine"}, ValueError, "`metric`.*'Spherical'"),
        ({"metric": None}, TypeError, "`metric`"),
        ({"metric": ["S", "S", "E"]}, ValueError, "`metric` has 3 entries.*2 columns"),
        ({"metric": {"long": "S"}}, ValueError, "`metric` names 'long'"),
        ({"metric": "S", "members": [1]}, ValueError, "`members` has 1 entries"),
        ({"metric": "S", "members": [1, 1.5]}, ValueError, "`members`"),
        ({"cat_scaling": 0}, ValueError, "cat_scaling"),
        ({"cat_onehot": "no"}, TypeError, "cat_onehot"),
        ({"missing": "drop"}, ValueError, "`missing`.*'indicate'"),
        ({"rank_share": 2}, ValueError, "rank_share"),
    ],
)
def test_bad_options_are_refused(learn, options, error, message):
    with pytest.raises(error, match=message):
        learn(GLOBE, **options)


def test_a_series_of_metrics_is_read_by_name(learn):
    encoding = learn(GLOBE, metric=pd.Series({"lon": "S", "lat": "E"}))
    assert_array_equal(encoding.geometry.kind, [ColumnKind.NUMERIC, ColumnKind.ANGLE])


def test_members_without_a_sphere_get_a_warning(learn):
    with pytest.warns(UserWarning, match="`members` has no effect"):
        learn(GLOBE, members=[1, 2])


def test_angles_stay_in_radians(learn):
    encoding = learn(GLOBE, metric=["S"], rank_share=1)
    assert_array_equal(encoding.transform(GLOBE), GLOBE.to_numpy(np.float32).T)
    assert_array_equal(encoding.geometry.kind, ColumnKind.ANGLE)
    assert (encoding.geometry.location[0], encoding.geometry.extent[0]) == (-0.25, 2.5)


def test_each_sphere_is_gathered_with_its_longitude_last(learn):
    x = pd.DataFrame({"lon": GLOBE.lon, "hour": GLOBE.lon, "n": [1, 2, 3, 4], "lat": GLOBE.lat})
    x["group"] = ["a", "b", "a", "b"]
    encoding = learn(x, metric=["S", "S", "E", "S", "E"], members=[1, 2, 3, 1, 4])
    assert encoding.encoded_names == ("hour", "n", "lat", "lon", "group_b")
    assert_array_equal(encoding.geometry.sphere, [0, -1, 1, 1, -1])
    assert_array_equal(encoding.source, [1, 2, 3, 0, 4])
    by_name = learn(x, metric=dict.fromkeys(["lon", "lat", "hour"], "S"), members={"hour": 1})
    assert by_name.to_json() == encoding.to_json()


@pytest.mark.parametrize("turns", [-3, -1, 1, 5])
def test_equivalent_longitudes_encode_alike(learn, turns):
    encoding = learn(GLOBE, metric="S")
    moved = GLOBE.assign(lon=GLOBE.lon + 2 * np.pi * turns)
    assert_array_equal(encoding.transform(moved), encoding.transform(GLOBE))
    assert_array_equal(encoding.transform([0, np.pi]), encoding.transform([0, -np.pi]))


@pytest.mark.parametrize("longitudes", [[3.0, 3.2, 3.4], [3.0, 3.2 - 2 * np.pi, 3.4 - 2 * np.pi]])
def test_a_region_across_the_date_line_has_its_own_midpoint(learn, longitudes):
    geometry = learn(longitudes, metric="S").geometry
    assert_allclose([geometry.location[0], geometry.extent[0]], [3.2 - 2 * np.pi, 0.4])


def test_a_constant_angle_stays_unless_its_whole_sphere_is_constant(learn):
    encoding = learn(GLOBE.assign(lat=1.0, still=2.0), metric="S", members=[1, 1, 2])
    assert encoding.encoded_names == ("lat", "lon")
    assert encoding.geometry.extent.min() > 0


def test_a_missing_angle_is_marked_after_its_sphere(learn):
    x = GLOBE.assign(lat=[np.nan, 0, 1, 1])
    encoding = learn(x, metric="S", missing="indicate")
    assert_array_equal(encoding.transform(x)[:, 0], [0.5, -3, 1])


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (np.degrees(GLOBE), "'lat'.*degrees.*numpy.radians"),
        ({"wind": [10.5, 350.5]}, "'wind'.*degrees"),
        ({"month": range(1, 13)}, "'month'.*period"),
        ({"lat": [5.5, 6.1], "lon": [7.2, 9.3]}, "'lat', 'lon'.*numpy.radians"),
        (GLOBE.assign(lat=GLOBE.lon), "'lat', 'lon'.*`members`"),
        ({"wind": ["N", "S"]}, "'wind'.*\"S\".*text"),
        ({"day": pd.date_range("2020", periods=2)}, "'day'.*dates"),
    ],
)
def test_what_is_not_radians_is_refused(learn, x, message):
    with pytest.raises(ValueError, match=message):
        learn(x, metric="S")


def test_degrees_at_prediction_are_noticed(learn):
    with pytest.raises(ValueError, match=r"'lat' of `newdata`.*numpy.radians"):
        learn(GLOBE, metric="S").transform(np.degrees(GLOBE))
    with pytest.warns(UserWarning, match="'lon' of `newdata`.*degrees"):
        learn(GLOBE.lon, metric="S").transform(np.degrees(GLOBE.lon))


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ({"lon": [0.1, 0.3], "lat": [0.8, 0.9]}, "'lat'.*though 'lon'"),
        ({"polar": [0.1, 3.0], "azimuth": [0.1, 1.0]}, "'polar'.*pi/2 - angle"),
    ],
)
def test_a_doubtful_longitude_gets_a_warning(learn, x, message):
    with pytest.warns(UserWarning, match=message):
        learn(x, metric="S")
