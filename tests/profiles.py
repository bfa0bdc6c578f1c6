"""States of each shape that are known in closed form, built without a solver."""

import numpy as np
from scipy import stats
from scipy.special import betainc, ndtr

import fracpme as fp
from fracpme.numerics.balls import ball_volume
from fracpme.results.shapes.radial import Radial, shells
from fracpme.results.shapes.smooth.profile import Profile
from fracpme.results.shapes.smooth.shape import Smooth
from fracpme.results.shapes.uneven import UnevenCells
from fracpme.results.state import state_of


def smooth_state(*laws, masses=(1.0,), t=0.0, step=0.1, last=6.5, tails=(np.inf, np.inf)):
    """One piece for each SciPy distribution; their supports must follow one another from left to right."""
    half = round(last / step)
    shares = ndtr(step * np.arange(-half, 1))
    x = np.concatenate([np.append(law.ppf(shares), law.isf(shares[-2::-1])) for law in laws])
    covered = (laws[0].support()[0], laws[-1].support()[1])
    counts, steps = (2 * half + 1,) * len(laws), np.full(len(laws), step)
    return state_of(t, Profile(np.array(masses, float), counts, steps, np.diff(x), half, x[half], tails, covered))


def uneven_state(edges, v, t=0.0, escaped=(0, 0)):
    """The exact averages, on these cells, of the density whose integral is v."""
    return state_of(t, UnevenCells(edges, np.diff(edges), np.diff(v(edges)) / np.diff(edges), escaped))


def pile_up(s, cells=200, t=np.inf):
    """The steady state of unit mass between walls at ±1, on cells that shrink towards them as `solve` has them do."""
    distances = np.linspace(0, 1, cells // 2 + 1) ** (2 / s)
    widths, masses = np.diff(distances), np.diff(betainc(s, s, distances / 2))
    widths, masses = np.append(widths, widths[::-1]), np.append(masses, masses[::-1])
    return state_of(t, UnevenCells(np.append(distances - 1, 1 - distances[-2::-1]), widths, masses / widths))


def radial_state(dim, s, smooth, t=0.0):
    """The density of unit mass that is proportional to (1 - r²)^s, on shells or as a smooth profile."""
    squares = stats.beta(dim / 2, s + 1)  # the law of r²
    if not smooth:
        r = np.sin(np.linspace(0, np.pi / 2, 401))
        volumes = np.diff(ball_volume(dim, r))
        return state_of(t, shells(dim, r, volumes, np.diff(squares.cdf(r * r)) / volumes))
    shares = ndtr(0.1 * np.arange(-60, 1))
    p = ball_volume(dim, np.sqrt(np.append(squares.ppf(shares), squares.isf(shares[-2::-1]))))
    profile = Profile(np.ones(1), (121,), np.full(1, 0.1), np.diff(p), 60, p[60], covered=(0, p[-1]))
    return state_of(t, Radial(dim, Smooth(profile)))


def solution_of(*states):
    return fp.Solution(states, fp.Stats(0, 0, 0), {})
