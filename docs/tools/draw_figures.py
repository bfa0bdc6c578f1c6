"""Runs the examples, and copies their figures and the last experiments' and benchmarks' results to docs/figures."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

with tempfile.TemporaryDirectory() as folder:
    for script in sorted(ROOT.glob("examples/*.py")):
        environment = {**os.environ, "MPLBACKEND": "Agg", "PYTHONIOENCODING": "utf-8"}
        result = subprocess.run([sys.executable, script], cwd=folder, env=environment, check=True, capture_output=True)
        if script.stem == "verifying":
            Path(folder, "report.md").write_bytes(result.stdout)
    results = (path for name in ("experiments", "benchmarks") for path in ROOT.glob(f"build/{name}/*"))
    for path in [*Path(folder).rglob("*"), *results]:
        if path.suffix in (".png", ".md"):
            shutil.copy(path, ROOT / "docs/figures")
