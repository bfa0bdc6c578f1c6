import ast
import functools
import graphlib
import importlib
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import fracpme as fp

SOURCE, TESTS = Path(fp.__file__).parent, Path(__file__).parent
LAYERS = [
    "studies",
    "mixtures",
    "accuracy",
    "scheme",
    "verification",
    "steady",
    "spectral",
    "lattice particles",
    "methods",
    "results",
    "equation",
    "steppers laplacians terms",
    "gradients",
    "system",
    "mobilities mesh",
    "initial",
    "functions",
]


def modules_in(folder):
    return [path for path in folder.glob("*.py") if path.name != "__init__.py"]


def folders_in(root):
    return sorted({path.parent for path in root.rglob("*.py")})


@functools.cache
def trees():
    paths = (path for folder in folders_in(SOURCE) for path in modules_in(folder))
    return {
        ".".join(path.relative_to(SOURCE.parent).with_suffix("").parts): ast.parse(path.read_text(encoding="utf-8"))
        for path in paths
    }


def imported(tree):
    """The module and the name of each thing that a file takes from the package."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("fracpme"):
            yield from ((node.module, alias.name) for alias in node.names)


@functools.cache
def imports():
    return {
        module: {each for other, name in imported(tree) for each in (other, f"{other}.{name}")} - {"fracpme"}
        for module, tree in trees().items()
    }


def defined(tree):
    """The names that a file defines, each with its statement. Type variables and mere aliases do not count."""
    for node in tree.body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name, node
        elif isinstance(node, ast.Assign | ast.AnnAssign) and not isinstance(node.value, ast.Name):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            names = (each.id for target in targets for each in ast.walk(target) if isinstance(each, ast.Name))
            yield from ((name, node) for name in names if len(name) > 1)


def test_imports_run_one_way():
    def depth(module):
        return next((i for i, layer in enumerate(LAYERS) if module.split(".")[1] in layer.split()), len(LAYERS))

    graph = imports()
    graphlib.TopologicalSorter(graph).prepare()  # raises on a cycle
    assert [
        (module, other) for module, others in graph.items() for other in others if depth(other) < depth(module)
    ] == []


def test_neither_method_knows_the_other():
    for module, others in imports().items():
        layers = {name.split(".")[1] for name in {module, *others}}
        assert not {"lattice", "particles"} <= layers or module.startswith("fracpme.accuracy"), module


def test_a_name_means_one_thing():
    """A class, and a name that is exported or that one file imports from another, is defined once, even in private.

    Other names stay in their file, or are used with that of their module, as in `kernel.tail`.
    """
    shared = {*fp.__all__, *(name for tree in trees().values() for _, name in imported(tree))}
    places = defaultdict(set)
    for module, tree in trees().items():
        for name, node in defined(tree):
            if module != "fracpme.inputs.fields":  # its converters have the names of the arguments that they check
                places[name.lstrip("_")].add(module)
            if isinstance(node, ast.ClassDef):
                shared.add(name.lstrip("_"))
    assert {name: modules for name, modules in places.items() if name in shared and len(modules) > 1} == {}


def test_no_concrete_class_is_subclassed():
    """A class of the package is a base, or it has instances, but not both. Exceptions form the usual hierarchy."""
    subclassed = {}
    called = set()
    for module, tree in trees().items():
        for name, node in defined(tree):
            if isinstance(node, ast.ClassDef):
                bases = getattr(importlib.import_module(module), name).__bases__
                subclassed.update((base.__name__, base) for base in bases if base.__module__.startswith("fracpme"))
        called |= {getattr(node.func, "id", None) for node in ast.walk(tree) if isinstance(node, ast.Call)}
    assert [name for name, base in subclassed.items() if name in called and not issubclass(base, Exception)] == []


def test_no_folder_has_more_than_15_files():
    assert [folder for root in (SOURCE, TESTS) for folder in folders_in(root) if len(modules_in(folder)) > 15] == []


def test_the_tests_mirror_the_source():
    source, tests = ({folder.relative_to(root) for folder in folders_in(root)} for root in (SOURCE, TESTS))
    assert tests - source == {Path("released")}
    assert {folder.parts[:1] for folder in source} <= {folder.parts[:1] for folder in tests}


def test_the_required_dependencies_are_enough(tmp_path):
    program = """
import sys
import fracpme as fp
extras = ["matplotlib", "tqdm", "xarray", "dask", "distributed", "pandas"]
assert not set(extras) & set(sys.modules)
sys.modules.update(dict.fromkeys(extras))
scheme = fp.Scheme(s=0.5)
scheme.verify().require()
scheme.solve(fp.Dirac(), h=0.1, times=1, progress=True).save("run.nc")
print(fp.load("run.nc").times)
"""
    result = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert result.stdout == "[1.]\n", result.stderr
