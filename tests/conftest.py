import importlib
import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["MPLBACKEND"] = "Agg"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    for rule in ("error::fracpme.FracPMEWarning", "error::RuntimeWarning"):
        config.addinivalue_line("filterwarnings", rule)


@pytest.fixture
def sweep(monkeypatch):
    """The benchmark of random problems, with their exact answers."""
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "examples/benchmarks")
    return importlib.import_module("random_problems")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


@pytest.fixture(autouse=True)
def _restore_registry():
    from fracpme import registry

    before = {kind: dict(names) for kind, names in registry._classes.items()}
    yield
    registry._classes.update(before)
