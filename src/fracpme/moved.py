"""Keeps the pickles of earlier releases loadable. A pickle names the module of each class in it, as it was then."""

import importlib
import sys

_MOVED = {
    "initial.barenblatt": "initial.solutions.barenblatt",
    "initial.exact": "initial.solutions.self_similar",
    "initial.formula": "initial.solutions.formula",
    "initial.huang": "initial.solutions.huang",
    "initial.known": "initial.solutions.known",
    "initial.stable": "initial.solutions.stable",
    "results.profile": "results.shapes.smooth.profile",
}
# A pickled system of format version 3 holds its window, which is thrown away on loading but has to be found.
_RENAMED = [("lattice.domains.window", "Walled", "Window")]


def keep_old_paths() -> None:
    """Makes each old path stand for the module that holds its classes, and each old name for its class."""
    for old, new in _MOVED.items():
        sys.modules[f"fracpme.{old}"] = importlib.import_module(f"fracpme.{new}")
    for path, old, new in _RENAMED:
        module = importlib.import_module(f"fracpme.{path}")
        setattr(module, old, getattr(module, new))
