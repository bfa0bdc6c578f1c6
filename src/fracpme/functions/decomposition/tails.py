"""The first panels for a density of unbounded support."""

import math

import numpy as np

from fracpme.exceptions import ArgumentError
from fracpme.functions.decomposition.fitting import first_edges
from fracpme.functions.sampler import Sampler
from fracpme.numerics.arrays import Array
from fracpme.numerics.float_errors import ignores_float_errors

# The bulk is looked for at distances from 1e-18 to 1e30. They lie about 0.5% apart, so a peak that is narrower than 1%
# of its distance can be missed.
_SEARCH_DISTANCES = 2.0 ** np.arange(-60, 100, 1 / 128)
_BULK_QUANTILES = np.array([0.2, 0.8])  # far enough from 0 and 1 that a heavy tail does not stretch the bulk
_BULK_PANELS = 64  # half as many as on a bounded support; the fit divides them where it has to

# The edges in a tail lie at these multiples of a unit beyond the bulk. The widths double every two panels, which suits
# a power law. They end near 1e99, where the cube of x does not yet overflow.
_TAIL_DISTANCES = 2.0 ** np.arange(0.5, 330, 0.5) - 1
_TAIL_UNITS_IN_BULK = 16  # so that the first panel of a tail is about as wide as those of the bulk
_NEGLIGIBLE_SHARE = 1e-22  # a tail is followed until it holds this share of the mass: far below round-off
# A tail like |x|^(-1-p) has the mass |x| u(x) / p beyond x, so this many times |x| u(x) bounds it for p ≥ 0.01.
_HEAVIEST_TAIL = 100


def unbounded_edges(sample: Sampler, low: float, high: float, bulk: tuple[float, float]) -> tuple[Array, float]:
    """Even edges across the `bulk`, then growing ones as far as there is mass; and a bound on the mass beyond them."""
    width = bulk[1] - bulk[0]
    bulk_edges = first_edges(*bulk, _BULK_PANELS)
    parts = [bulk_edges]
    mass_beyond = 0.0
    for start, end, outwards in ((bulk[0], low, -1), (bulk[1], high, 1)):
        x = start + outwards * width / _TAIL_UNITS_IN_BULK * _TAIL_DISTANCES
        x = x[outwards * x < outwards * end]
        if math.isfinite(end):
            parts += [x, np.array([end])]
            continue
        kept, rest = _as_far_as_there_is_mass(sample, x, start, bulk_edges)
        parts.append(kept)
        mass_beyond += rest
    return np.unique(np.concatenate(parts)), mass_beyond


def _as_far_as_there_is_mass(sample: Sampler, x: Array, start: float, bulk_edges: Array) -> tuple[Array, float]:
    """The edges x of a tail, up to the first beyond which the mass is negligible; and a bound on that mass."""
    heights = np.nan_to_num(np.abs(sample.unchecked(bulk_edges)))
    bulk_mass = float(np.median(heights) * np.ptp(bulk_edges))
    masses = np.abs(sample.unchecked(x) * (x - start))  # about the mass beyond each edge

    # Far out, a formula may overflow into NaN where its value is 0. Only the edges before that are of use.
    usable = int(np.append(np.isfinite(masses), False).argmin())
    heavy = np.flatnonzero(masses[:usable] > _NEGLIGIBLE_SHARE * bulk_mass)
    wanted = int(heavy[-1]) + 2 if heavy.size else 1
    count = max(min(wanted, usable), 1)
    last_mass = float(np.nan_to_num(masses[count - 1]))
    return x[:count], _HEAVIEST_TAIL * last_mass


@ignores_float_errors
def find_bulk(sample: Sampler, low: float, high: float) -> tuple[float, float]:
    """An interval that holds most of the mass, from a search at every scale around 0 or the finite end."""
    origin = next((end for end in (low, high) if math.isfinite(end)), 0.0)
    x = np.unique(np.concatenate([origin - _SEARCH_DISTANCES, origin + _SEARCH_DISTANCES]))
    x = x[(low < x) & (x < high)]
    values = sample.unchecked(x)
    if not np.isfinite(values).any():
        sample(x)  # raises an error that says why
    heights = np.nan_to_num(np.abs(values), posinf=0)
    cumulative = np.cumsum(heights * np.gradient(x))
    total = cumulative[-1]
    if not total > 0:
        raise ArgumentError(sample.no_mass())
    first, last = cumulative.searchsorted(_BULK_QUANTILES * total)
    left = float(x[max(first - 1, 0)])
    right = float(x[min(last + 1, len(x) - 1)])
    margin = right - left
    return max(low, left - margin), min(high, right + margin)
