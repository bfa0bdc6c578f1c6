"""Runs every example, and so all the code that the docs and the README show."""

import csv
import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import fracpme as fp

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch):
    def run(script, *arguments):
        monkeypatch.syspath_prepend(script.parent)
        monkeypatch.setattr(sys, "argv", [str(script), *arguments])
        return runpy.run_path(str(script), run_name="__main__")

    monkeypatch.chdir(tmp_path)
    return run


@pytest.mark.filterwarnings("ignore:.*non-interactive")
@pytest.mark.parametrize(
    "script",
    sorted({*EXAMPLES.glob("*.py"), *EXAMPLES.glob("extending/*.py")} - {EXAMPLES / "sweeps.py"}),
    ids=lambda path: path.stem,
)
def test_example(run, script):
    names = run(script)
    assert any(isinstance(value, fp.Solution | fp.Report | np.ndarray) for value in names.values())


def test_the_sweep_example():
    result = subprocess.run([sys.executable, EXAMPLES / "sweeps.py"], capture_output=True, text=True, check=True)
    assert [0.3 < float(line.split()[-1]) < 1 for line in result.stdout.splitlines()] == [True] * 6


def test_the_readme_shows_the_first_example():
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)
    assert code in (EXAMPLES / "first_solution.py").read_text(encoding="utf-8")


def test_the_docs_hold_no_code_of_their_own():
    pages = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    blocks = re.findall(r"```python\n(.*?)```", pages, re.DOTALL)
    assert blocks and all(re.fullmatch(r'--8<-- "examples/\S+"\n', block) for block in blocks)


@pytest.mark.parametrize("number", [1, 2, 3])
def test_the_rates_of_the_experiments(run, number):
    run(EXAMPLES / f"experiments/experiment_{number}.py", "--small")
    assert Path(f"build/experiments/experiment_{number}.png").stat().st_size
    for s, least in ((0.25, 0.75), (0.5, 0.9), (0.75, 0.9)):
        with open(f"build/experiments/experiment_{number}_s{s}_adaptive.csv") as table:
            assert float(list(csv.DictReader(table))[-1]["v_max_order"]) >= least


def test_comparison_fails_for_u_and_holds_for_v(run):
    names = run(EXAMPLES / "experiments/experiment_4.py", "--small")
    lower, upper, x = names["lower"], names["upper"], names["x"]
    assert (lower.u(x, t=0) <= upper.u(x, t=0)).all() and (lower.u(x, t=1) - upper.u(x, t=1)).max() > 0.03
    assert all((a.v(x) <= b.v(x)).all() for a, b in zip(lower, upper, strict=True))


@pytest.mark.parametrize(("name", "table"), [("cost", "cost_1d"), ("work_precision", "speed_up")])
def test_the_benchmarks_run(run, name, table):
    run(EXAMPLES / f"benchmarks/{name}.py", "--quick")
    assert Path(f"build/benchmarks/{table}.md").read_text(encoding="utf-8").count("\n") >= 3
