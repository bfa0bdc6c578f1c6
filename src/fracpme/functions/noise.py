"""The round-off that a formula carries where its terms cancel, as (cos x - 1) / x² does near 0.

Narrower panels only meet more of it. So it is measured at each sample, and a fit gives the noisy samples less weight.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.chebyshev import chebval, chebvander

from fracpme.numerics.arrays import Array

# Points around a sample. They are uneven, so that they cannot keep step with the rounding.
_PLACES = np.array([-1, -0.79, -0.47, -0.29, 0, 0.17, 0.53, 0.71, 0.97])
_OFF_A_CUBIC = np.eye(len(_PLACES)) - chebvander(_PLACES, 3) @ np.linalg.pinv(chebvander(_PLACES, 3))

LEEWAY = 8  # a misfit of up to this many times the measured noise is noise too, since few points measure it


def noise_at(function: Callable[[Array], Array], x: Array, reach: Array | float) -> Array:
    """How far the function's values scatter about a cubic, within `reach` of each point."""
    values = function(x[..., None] + np.multiply.outer(reach, _PLACES))
    changes = values - values[..., :1]  # so that the product adds no round-off of the size of the values
    residuals = changes @ _OFF_A_CUBIC
    return np.asarray(np.abs(residuals).max(axis=-1))


def denoised(z: Array, values: Array, noise: Array, most_terms: int) -> Array | None:
    """The polynomial of the least degree that passes within the noise of the values, at z in (-1, 1); or None."""
    basis, triangle = np.linalg.qr(chebvander(z, most_terms - 1) / noise[:, None])
    targets = values / noise
    amounts = targets @ basis
    fits = np.cumsum(basis * amounts, axis=1)  # by weighted least squares, in a column for each degree
    is_close = np.abs(fits - targets[:, None]).max(axis=0) <= LEEWAY
    if not is_close.any():
        return None
    terms = int(is_close.argmax()) + 1
    coefficients = np.linalg.solve(triangle[:terms, :terms], amounts[:terms])
    return np.asarray(chebval(z, coefficients))
