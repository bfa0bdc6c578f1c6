"""What the benchmarks share. They report ratios of times taken within one run, since bare times say little."""

import statistics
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


def speed_up(slow, quick, budget):
    """How many times sooner `quick` ends than `slow`: the median over turns, in which each runs for about as long.

    Least times would favour the short action, which fits within the machine's good spells.
    """
    ratios, start = [], time.perf_counter()
    while not ratios or time.perf_counter() - start < budget:
        (theirs,) = best_times(slow, budget=0)
        calls, before = 0, time.perf_counter()
        while not calls or time.perf_counter() - before < min(theirs, 1):
            quick()
            calls += 1
        ratios.append(theirs * calls / (time.perf_counter() - before))
    return statistics.median(ratios)


def publish(name, header, rows):
    """Prints a Markdown table, and writes it to the output folder."""
    lines = [header, ["--:"] * len(header), *rows]
    table = "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)
    OUTPUT.mkdir(parents=True, exist_ok=True)
    (OUTPUT / f"{name}.md").write_text(table, encoding="utf-8")
    print(f"\n{name}\n\n{table}", flush=True)
