import os
import pickle
from pathlib import Path

import numpy as np
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import netcdf_file

import fracpme as fp
from fracpme.results import storage

VERSION_1 = Path(__file__).with_name("version_1.nc")


def assert_same(a, b):
    assert (a.setup, a.stats, a.warnings, len(a)) == (b.setup, b.stats, b.warnings, len(b))
    for one, other in zip(a, b, strict=True):
        assert (one.t, one.grid) == (other.t, other.grid)
        assert one.density.tobytes() == other.density.tobytes() and one.escaped.tobytes() == other.escaped.tobytes()
        assert not other.density.flags.writeable


@pytest.mark.parametrize("times", [0.1, [0, 0.1 * 3, 0.7]])
@pytest.mark.parametrize(
    "data",
    [
        fp.Density(lambda x: x, (-1, 2)),
        fp.Dirac(at=1e9),
        fp.Gaussian((0, 3), 0.2),
        fp.Dirac(at=(0, 1, 2)),
        0 * fp.Dirac(),
    ],
)
def test_round_trips(tmp_path, data, times):
    class Mobilité(fp.Mobility):  # local, so no reader could import it
        __call__, derivative = staticmethod(fp.Power()), staticmethod(fp.Power().derivative)

    solution = fp.Scheme(s=0.3, mobility=Mobilité).solve(data, h=0.3, times=times)
    solution.save(tmp_path / "run.nc")
    assert_same(solution, fp.load(str(tmp_path / "run.nc")))
    assert_same(solution, pickle.loads(pickle.dumps(solution)))
    assert solution.setup["mobility"] == {"name": "Mobilité"}
    with xarray.open_dataset(tmp_path / "run.nc") as opened:
        xarray.testing.assert_equal(opened, solution.to_xarray())
        assert opened.u.dims == ("time", *"xyz"[: data.dim]) and opened.attrs["format_version"] == 1
        centre = {name: solution[-1].grid.centers(axis)[0] for axis, name in enumerate(opened.u.dims[1:])}
        assert opened.u.sel(time=solution.times[-1], **centre) == solution[-1].density.item(0)


def test_version_1_opens_and_resumes():
    solution = fp.load(VERSION_1)  # Box(-0.5, 0.5) at m = 3, s = 0.25, h = 0.125, in the window (-0.625, 4)
    assert solution.times.tolist() == [0, 0.5, 1] and solution.setup["mobility"] == {"name": "power", "m": 3}
    assert solution[0].density.tolist() == [1] * 8 and solution[0].grid == fp.Grid(0.125, [-4], [8])
    assert solution[-1].escaped[0, 0] > 0.01 and solution.warnings and solution.stats["steps"] > 0
    assert fp.Scheme(m=3, s=0.25).solve(solution[-1], h=0.125, times=2)[-1].mass == pytest.approx(1, rel=1e-13)


@given(st.integers(0, VERSION_1.stat().st_size - 1), st.booleans())
def test_damage_never_gives_other_numbers(tmp_path_factory, position, truncate):
    content, path = bytearray(VERSION_1.read_bytes()), tmp_path_factory.mktemp("damaged") / "run.nc"
    content[position] ^= 0x11
    path.write_bytes(content[:position] if truncate else content)
    try:
        loaded = fp.load(path)
    except fp.StorageError as error:
        assert str(path) in str(error)
    else:  # the byte was padding, or part of a description
        assert_same(fp.load(VERSION_1), loaded)


def test_foreign_newer_and_missing_files(tmp_path, monkeypatch):
    path = tmp_path / "run.nc"
    with pytest.raises(fp.StorageError, match="cannot read"):
        fp.load(path)
    with netcdf_file(path, "w") as file:
        file.createDimension("x", 1)
    with pytest.raises(fp.StorageError, match="not saved by fracpme"):
        fp.load(path)
    with monkeypatch.context() as patch:
        solution = fp.load(VERSION_1)
        patch.setattr(storage, "FORMAT_VERSION", 2)
        solution.save(path)
    with pytest.raises(fp.StorageError, match=r"version 2.*upgrade"):
        fp.load(path)


def test_a_failed_write_leaves_the_earlier_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    solution, path = fp.load(VERSION_1), tmp_path / "run.nc"
    solution.save(path)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(fp.StorageError, match="No space left"):
        solution[:1].save(path)
    assert_same(solution, fp.load(path))
    assert list(tmp_path.iterdir()) == [path]
    with pytest.raises(fp.StorageError, match="cannot write"):
        solution.save(tmp_path / "no" / "folder.nc")
    assert np.array_equal(solution.times, fp.load(path).times)
