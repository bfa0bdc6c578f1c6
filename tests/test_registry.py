import os
import subprocess
import sys
import zipfile

import pytest

import fracpme as fp


def define():
    @fp.register("My Mobility")
    class Mine(fp.Mobility):
        def __init__(self, slope=1):
            self.slope = slope

        def __call__(self, u):
            return self.slope * u

        def derivative(self, u):
            return self.slope

    return Mine


def test_register_and_create():
    define()
    again = define()  # as a notebook does
    part = fp.create(fp.Mobility, "my_mobility", slope=2)
    assert type(part) is again and part.describe() == {"name": "my-mobility", "slope": 2}
    assert "my-mobility" in fp.available(fp.Mobility) and "my-mobility" not in fp.available(fp.TimeStepper)


def test_names_are_unique_within_a_kind():
    with pytest.raises(ValueError, match="in use by fracpme"):
        fp.register("POWER")(define())
    fp.register("euler")(define())
    assert fp.Scheme(s=0.5).stepper == fp.Euler()
    with pytest.raises(TypeError, match="subclass"):
        fp.register("thing")(int)
    with pytest.raises(TypeError, match="name must be"):
        fp.register(define())


PLUGIN = """
import fracpme as fp

fp.available(fp.Mobility)  # a plug-in may use the registry while it loads

class Weights(fp.FractionalLaplacian):
    def weights(self, s, h, n):
        return fp.Midpoint().weights(s, h, n)

@fp.register("tiny-data")
class Data(fp.InitialData):
    support, cell_averages = fp.Dirac().support, fp.Dirac().cell_averages
"""


def test_an_installed_plugin_and_a_broken_one(tmp_path):
    wheel = tmp_path / "tiny-1.0-py3-none-any.whl"
    files = {
        "tiny.py": PLUGIN,
        "tiny_broken.py": "raise RuntimeError('no luck')",
        "tiny-1.0.dist-info/METADATA": "Metadata-Version: 2.1\nName: tiny\nVersion: 1.0\n",
        "tiny-1.0.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        "tiny-1.0.dist-info/entry_points.txt": "[fracpme.plugins]\nbad = tiny_broken\ntiny = tiny:Weights\nt = tiny\n",
        "tiny-1.0.dist-info/RECORD": "",
    }
    with zipfile.ZipFile(wheel, "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-index", "--target", tmp_path / "site", wheel]
    subprocess.run(install, check=True, capture_output=True)
    program = (
        "import sys, fracpme as fp; print('tiny' in sys.modules);"
        "print(round(fp.Scheme(s=0.5, laplacian='tiny').solve('tiny-data', h=0.1, times=1)[-1].mass, 9))"
    )
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
    result = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True)
    assert result.stdout.split() == ["False", "1.0"], result.stderr
    assert "plug-in 'bad' (tiny_broken) could not be loaded: RuntimeError('no luck')" in result.stderr
