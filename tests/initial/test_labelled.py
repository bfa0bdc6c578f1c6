"""Arrays that carry their own coordinates."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from oracles import sampled

import fracpme as fp
from fracpme.initial.labelled import from_array

X = np.array([3.25, 3.75])


@pytest.mark.parametrize(
    "array",
    [
        xr.DataArray([1, 3], {"x": X}),
        xr.DataArray([3, 1], {"position": X[::-1]}),
        xr.DataArray([[1, 3]], {"time": [7], "x": np.float32(X)}),
        xr.DataArray([1, 3], {"x": ("cell", X)}, dims="cell"),
        pd.Series([3, 1], X[::-1]),
        pd.Series([1, 3], pd.IntervalIndex.from_breaks([3, 3.5, 4])),
        pd.DataFrame({"u": [1, 3]}, X),
    ],
)
def test_coordinates_place_the_cells(array):
    for data in (from_array(array, None), from_array(array, 0.125), fp.Cells(array, 0.5)):
        np.testing.assert_allclose(sampled(data, 0.25).v([3, 3.5, 4]), [0, 0.5, 2], atol=1e-15)


def test_axes_are_found_by_name_and_may_be_uneven():
    array = xr.DataArray([[1, 2], [3, 4], [5, 6]], {"y": [0, 1, 4], "x": X})
    state = sampled(from_array(array, None), 0.25)
    assert [state.u(3.1, 2.4), state.u(3.9, 2.6), state.u(3.9, -0.4)] == [3, 6, 2]
    assert state.mass == pytest.approx(0.5 * (3 * 1 + 7 * 2 + 11 * 3))


def test_uneven_cells_load_under_the_name_that_old_pickles_give_them():
    data = from_array(xr.DataArray([1, 2, 3], {"x": [0, 1, 4]}), None)
    old = pickle.dumps(data, 0).replace(b"Histogram", b"_UnevenCells")
    assert b"_UnevenCells" in old and pickle.loads(old).support(0) == (-0.5, 5.5)


def test_an_index_of_whole_numbers_is_not_dropped_in_silence():
    series = pd.Series([1, 1], [3, 4])
    with pytest.warns(fp.FracPMEWarning, match="astype"):
        from_array(series, 1)
    assert from_array(series.set_axis(series.index.astype(float)), 1).support(0) == (2.5, 4.5)
    assert from_array(series.to_numpy(), 1).support(0) == from_array(pd.Series([1, 1]), 1).support(0) == (-1, 1)


def test_the_extent_of_a_coordinate_bounds_its_cells():
    array = xr.DataArray([1, 1, 1], {"x": ("x", [0, 0.25, 1], {"extent": [0, 1]})})
    assert from_array(array, None).support(0) == (0, 1)
