"""The cost of an evaluation, a step and a kernel, in bare FFT pairs; and the memory per cell."""

import itertools
import sys
import time
import tracemalloc

import numpy as np
import scipy.fft
from timing import best_times, publish

import fracpme as fp

QUICK = "--quick" in sys.argv  # a smoke test, whose figures mean nothing


class Stopwatch(fp.TimeStepper):
    """Forward Euler that, in its second step, times an evaluation against the FFT pair."""

    def __init__(self, pair):
        self.pair, self.steps, self.times = pair, 0, None

    def step(self, system, density, t, tau):
        self.steps += 1
        if self.steps == 2:
            other = density.copy()  # Φ of the state itself is cached
            self.times = best_times(lambda: system.rate(other, t), self.pair, budget=0 if QUICK else 3)
        return density + tau * system.rate(density, t)


def problem(n, dim):
    """Smooth data that fills n^dim cells, its h, and the rfft/irfft pair of twice that length on each axis."""
    profile = np.cos(np.linspace(-1.5, 1.5, n))
    values = np.prod(np.meshgrid(*[profile] * dim, indexing="ij"), axis=0)
    padded = np.pad(values, (0, n))
    return values, 1 / n, lambda: scipy.fft.irfftn(scipy.fft.rfftn(padded), padded.shape)


def evaluation(gradient, values, h, pair):
    """The time of an evaluation, and of the pair."""
    stopwatch = Stopwatch(pair)
    run = fp.Scheme(s=0.5, gradient=gradient, stepper=stopwatch).steps(values, h=h)
    next(run), next(run)
    return stopwatch.times


def step(values, h, pair):
    """A step of `solve`, all in, in pairs: the difference between a longer and a shorter run."""
    scheme, count = fp.Scheme(s=0.5), max(8, 2**21 // values.size) if not QUICK else 2
    tau = next(scheme.steps(values, h=h)).t
    steps = {}

    def run(n):
        steps[n] = scheme.solve(values, h=h, times=n * tau, progress=False).stats.steps

    def pairs():
        for _ in range(count):
            pair()

    short, long, bare = best_times(lambda: run(2), lambda: run(2 + count), pairs, budget=0 if QUICK else 8)
    return (long - short) / (steps[2 + count] - steps[2]) / (bare / count)


def memory(values, h, steps, **parts):
    """Peak bytes per cell, as NumPy reports them to tracemalloc. SciPy's FFT keeps a little more of its own."""
    tracemalloc.start()
    for _ in itertools.islice(fp.Scheme(s=0.5, **parts).steps(values, h=h), steps):
        pass
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return round(peak / values.size)


def kernel(values, h):
    """The time to build the potential and its spectrum."""
    start = time.perf_counter()
    scipy.fft.dctn(fp.DiscretePower().potential(0.5, h, tuple(n + 1 for n in values.shape)), type=1)
    return time.perf_counter() - start


def main():
    fast, line, space = {"gradient": "muscl", "stepper": "rkl2"}, [], []
    for power in [8] if QUICK else [14, 16, 18, 20]:
        values, h, pair = problem(2**power, 1)
        ratios = [np.divide(*evaluation(gradient, values, h, pair)) for gradient in ("upwind", "muscl")]
        sizes = [memory(values, h, 4), memory(values, h, 40), memory(values, h, 4, **fast)]
        line.append([f"2^{power}", *(f"{ratio:.2f}" for ratio in [*ratios, step(values, h, pair)]), *sizes])
    header = ["cells", "upwind", "muscl", "a whole step", "bytes a cell, 4 steps", "40 steps", "muscl, rkl2"]
    publish("cost_1d", header, line)
    for n, dim in [(16, 2)] if QUICK else [(1024, 2), (128, 3)]:
        values, h, pair = problem(n, dim)
        upwind, muscl = (evaluation(gradient, values, h, pair) for gradient in ("upwind", "muscl"))
        ratios = [np.divide(*upwind), np.divide(*muscl), kernel(values, h) / upwind[0]]
        space.append([f"{n}^{dim}", *(f"{r:.2f}" for r in ratios), memory(values, h, 2), memory(values, h, 2, **fast)])
    publish("cost_nd", ["cells", "upwind", "muscl", "kernel, in evaluations", "bytes a cell", "muscl, rkl2"], space)


if __name__ == "__main__":
    main()
