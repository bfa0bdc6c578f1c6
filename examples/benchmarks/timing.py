"""What the benchmarks share. They report ratios of times taken within one run, since bare times say little."""

import time
from pathlib import Path

OUTPUT = Path("build/benchmarks")


def best_times(*actions, budget=1.0):
    """The least time of each action. They take turns, so that a slow spell of the machine hits all alike."""
    best, start = [float("inf")] * len(actions), time.perf_counter()
    while True:
        for i, action in enumerate(actions):
            before = time.perf_counter()
            action()
            best[i] = min(best[i], time.perf_counter() - before)
        if time.perf_counter() - start > budget:
            return best


def publish(name, header, rows):
    """Prints a Markdown table, and writes it to the output folder."""
    lines = [header, ["--:"] * len(header), *rows]
    table = "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)
    OUTPUT.mkdir(parents=True, exist_ok=True)
    (OUTPUT / f"{name}.md").write_text(table, encoding="utf-8")
    print(f"\n{name}\n\n{table}", flush=True)
