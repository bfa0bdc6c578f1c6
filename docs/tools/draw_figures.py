"""Runs the examples, and copies what the pages show of them, the experiments and the benchmarks to docs/figures."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
FIGURES = ROOT / "docs/figures"
PAGES = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/*.md"))

with tempfile.TemporaryDirectory() as folder:
    for script in sorted(ROOT.glob("examples/*.py")):
        environment = {**os.environ, "MPLBACKEND": "Agg", "PYTHONIOENCODING": "utf-8"}
        result = subprocess.run([sys.executable, script], cwd=folder, env=environment, check=True, capture_output=True)
        if script.stem == "verifying":
            Path(folder, "report.md").write_bytes(result.stdout)
    results = (path for name in ("experiments", "benchmarks") for path in ROOT.glob(f"build/{name}/*"))
    for path in [*Path(folder).rglob("*"), *results]:
        if f"figures/{path.name}" in PAGES:
            shutil.copy(path, FIGURES)
