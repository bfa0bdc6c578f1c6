"""One face for the two generations of `scipy.stats` distributions, which have different names for the same things."""

import math
import re
from typing import Any, final

import numpy as np

from fracpme.exceptions import ArgumentError, ArgumentTypeError
from fracpme.numerics.arrays import Array
from fracpme.registry import plain

# These classic laws have a distribution function of their own, but it does an integral for each point.
_SLOW_CDF = ("genhyperbolic", "geninvgauss", "norminvgauss")
# Here the density does so too, so these laws are refused.
_SLOW_PDF = {
    "levy_stable": "for a symmetric stable law use Stable(s=alpha / 2), and otherwise ",
    "studentized_range": "",
}


@final
class Law:
    """A univariate distribution.

    Attributes:
        low: The lower end of its support, which may be -∞.
        high: The upper end, which may be +∞.
        discrete: Whether it consists of point masses.
        family: The classic SciPy object that it was frozen from, if there is one.
    """

    def __init__(self, distribution: Any) -> None:
        self.source = distribution
        family = getattr(distribution, "dist", distribution)
        self.family: Any = family if hasattr(family, "numargs") else None
        self.name = str(getattr(self.family, "name", type(distribution).__name__))
        self.discrete = hasattr(distribution, "pmf") and not self._has_density()
        self.low, self.high = self._ends()
        for name, shortcut in _SLOW_PDF.items():
            if name == self.name or name.replace("_", "") in repr(distribution).lower():
                raise ArgumentError(
                    f"SciPy computes each value of {name} by a slow integral of its own; {shortcut}"
                    "tabulate its density at some points x and use Samples(x, distribution.pdf(x))"
                )

    def _has_density(self) -> bool:
        """The newer distributions all have both `pdf` and `pmf`, so only their class tells."""
        classes = {cls.__name__ for cls in type(self.source).__mro__}
        return hasattr(self.source, "pdf") and not classes & {"DiscreteDistribution", "rv_discrete_frozen"}

    def _ends(self) -> tuple[float, float]:
        try:
            self._method("cdf", "cdf"), self._method("ppf", "icdf"), self._method("sf", "ccdf")
            ends = self.source.support() if hasattr(self.source, "support") else (-math.inf, math.inf)
        except (AttributeError, TypeError) as error:
            raise ArgumentTypeError(
                "distribution must be a univariate scipy.stats distribution with its parameters, such as "
                f"scipy.stats.gamma(2): {error}"
            ) from error
        if np.shape(ends) != (2,) or np.isnan(ends).any():
            raise ArgumentError(f"distribution has the support {ends}; give it valid, scalar parameters")
        if self.name == "vonmises":  # it lives on a circle, and SciPy repeats it along the line
            center = self.parameters().get("loc", 0)
            scale = self.parameters().get("scale", 1)
            return float(center - math.pi * scale), float(center + math.pi * scale)
        return float(ends[0]), float(ends[1])

    def _method(self, classic: str, modern: str) -> Any:
        return getattr(self.source, classic if hasattr(self.source, classic) else modern)

    def parameters(self) -> dict[str, Any]:
        """The parameters of a classic law, by name."""
        names = [*(self.family.shapes or "").replace(",", " ").split(), "loc", "scale"]
        return dict(zip(names, getattr(self.source, "args", ()), strict=False)) | getattr(self.source, "kwds", {})

    def has_quick_cdf(self) -> bool:
        """Whether the distribution function has a formula. If not, SciPy integrates or sums anew for each point."""
        if self.family is not None:
            generic = next(cls for cls in type(self.family).__mro__ if cls.__name__ in ("rv_continuous", "rv_discrete"))
            return self.name not in _SLOW_CDF and type(self.family)._cdf is not vars(generic)["_cdf"]
        if hasattr(self.source, "components"):
            return all(Law(component).has_quick_cdf() for component in self.source.components)
        if any(name in repr(self.source).lower() for name in ("truncate", *_SLOW_CDF)):
            return False
        try:
            self.source.cdf(np.clip(0.5, self.low, self.high), method="formula")
        except Exception:  # there is no formula, or it fails, or this is not one of SciPy's own laws
            return not hasattr(self.source, "pdf") or not hasattr(self.source, "icdf")
        return True

    def density(self, x: Any) -> Array:
        """The density at x."""
        return np.asarray(self.source.pdf(x), dtype=np.float64)

    def below(self, x: Array) -> Array:
        """The mass at and below x."""
        return self._values("cdf", "cdf", np.clip(x, self.low - self.discrete, self.high))

    def above(self, x: Array) -> Array:
        """The mass above x."""
        return self._values("sf", "ccdf", np.clip(x, self.low - self.discrete, self.high))

    def quantile(self, share: float, *, upper: bool = False) -> float:
        """The point with this share of the mass below it, or above it if `upper`."""
        return float(self._values("isf", "iccdf", share) if upper else self._values("ppf", "icdf", share))

    def _values(self, classic: str, modern: str, x: Array | float) -> Array:
        """What a method returns, or NaN. Far in a tail SciPy fails in many ways, and the density must then serve."""
        try:
            return np.asarray(self._method(classic, modern)(x), dtype=np.float64)
        except Exception:
            return np.full(np.shape(x), np.nan)

    def describe(self) -> Any:
        """The law and its parameters, as plain data."""
        if hasattr(self.source, "dist"):
            return plain([self.name, self.source.args, self.source.kwds])
        if hasattr(self.source, "xk"):
            return plain({"values": self.source.xk, "probabilities": self.source.pk})
        if self.family is not None or " at 0x" in repr(self.source):
            return plain(self.source)
        return " ".join(re.sub(r"np\.float64\(([^()]*)\)", r"\1", repr(self.source)).split())
