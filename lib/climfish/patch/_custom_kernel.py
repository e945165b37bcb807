"""A dispersal kernel made from a SciPy distribution."""

import reprlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import softmax

from climfish._checks import Floats
from climfish.patch._kernels import Kernel
from climfish.patch._mesh import gauss_points


@dataclass(frozen=True)
class CustomKernel(Kernel):
    """Your own kernel: the distribution of a larva's displacement from its parent.

    It may be skewed, heavy-tailed or shifted by a current. Positive displacements point the way
    that the patch moves when c is positive. `MovingPatch` wraps a bare distribution for you.

    Parameters
    ----------
    distribution : frozen SciPy distribution
        Or any object with `logpdf` and `ppf` methods that take arrays. The density should be
        smooth except at its peak, its median and the ends of its support.

    Examples
    --------
    A current of 20 km a generation, against the climate, costs what a speed of 20 km would:

    >>> import climfish as cf
    >>> from scipy import stats
    >>> current = cf.CustomKernel(stats.laplace(loc=-20, scale=73))
    >>> round(cf.growth_rate(cf.MovingPatch(current, R0=2.86, L=1000)), 4)
    2.6934
    >>> round(cf.growth_rate(cf.MovingPatch(cf.Laplace(73), R0=2.86, L=1000), c=20), 4)
    2.6934
    """

    distribution: Any

    def __post_init__(self) -> None:
        allowed = "a frozen continuous SciPy distribution, such as stats.t(df=3, scale=50)"
        try:
            usable = 0 < self._scale < np.inf and not np.isnan(self._log_density(self._bulk)).any()
        except (AttributeError, TypeError, ValueError):
            usable = False
        if not usable:
            raise ValueError(
                f"distribution must be {allowed}, with one valid value for each parameter, "
                f"got {reprlib.repr(self.distribution)}"
            )

    def _log_density(self, x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray(self.distribution.logpdf(x), dtype=float)

    @cached_property
    def _bulk(self) -> Floats:
        return np.asarray(self.distribution.ppf(np.linspace(0.005, 0.995, 199)), dtype=float)

    @cached_property
    def _scale(self) -> float:
        # Close to the mean distance for the built-in shapes, and finite for any tail.
        return (float(self.distribution.ppf(0.75)) - float(self.distribution.ppf(0.25))) / 1.5

    @cached_property
    def _support(self) -> Floats:
        return np.asarray(self.distribution.ppf([0.0, 1.0]), dtype=float)

    @property
    def _speed_range(self) -> tuple[float, float]:
        low, high = self._support
        return low + 1e-6 * self._scale, high - 1e-6 * self._scale

    @property
    def _thin_tailed(self) -> bool:
        return bool(np.isfinite(self._support).all())

    def _ripple(self, period: float) -> float:
        # A density that ends may jump there, which smooths less than a cusp does.
        cusp = super()._ripple(period)
        return float(np.sqrt(cusp)) if np.isfinite(self._support).any() else cusp

    @cached_property
    def _breaks(self) -> Floats:
        """Breaks that crowd towards the ends, peak and median, where a cusp or jump may lie."""
        near = self._bulk
        for _ in range(10):
            peak = int(np.argmax(self._log_density(near)))
            near = np.linspace(near[max(peak - 1, 0)], near[min(peak + 1, near.size - 1)], 41)
        corners = np.append(self._support[np.isfinite(self._support)], [near[20], self._bulk[99]])
        steps = self._scale * 4.0 ** -np.arange(18)
        return np.unique(corners[:, None] + np.concatenate([-steps, [0], steps]))

    def _tilt(self, c: Floats, length: float) -> tuple[Floats, Floats]:
        tilts = np.array([self._tilt_one(speed, length) for speed in c]).reshape(-1, 2)
        return tilts[:, 0], tilts[:, 1]

    def _tilt_one(self, c: float, length: float) -> tuple[float, float]:
        # Only jumps within the patch count, so even a heavy tail has a finite tilt.
        grid = np.linspace(-length, length, 3 + int(length / self._scale))
        edges = np.unique(np.concatenate([grid, np.clip(self._breaks - c, -length, length)]))
        jump, weights = (part.ravel() for part in gauss_points(edges, 8))
        log_mass = self._log_density(c + jump) + np.log(weights)
        reached = np.isfinite(log_mass)
        jump, log_mass = jump[reached] / self._scale, log_mass[reached]

        def mean_jump(stretched: float) -> float:
            return float(softmax(log_mass + np.sinh(stretched) * jump) @ jump)

        if not jump.size or not mean_jump(-20) < 0 < mean_jump(20):
            return 0.0, self._scale
        s = np.sinh(brentq(mean_jump, -20, 20))
        return s / self._scale, self._scale * np.sqrt(softmax(log_mass + s * jump) @ jump**2)
