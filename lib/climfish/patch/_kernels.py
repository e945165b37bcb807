"""Dispersal kernels: where a parent's larvae settle."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import elementwise

from climfish._checks import Floats, check_array, check_number, plain


class Kernel(ABC):
    """What every dispersal kernel offers. Use `CustomKernel` for a shape of your own.

    Examples
    --------
    >>> import climfish as cf
    >>> isinstance(cf.Laplace(mean_distance=2), cf.Kernel)
    True
    """

    def density(self, x: ArrayLike) -> float | Floats:
        """Return k(x), the share of larvae per unit length that settle x from their parent."""
        with np.errstate(over="ignore"):
            return plain(np.exp(self._log_density(check_array("x", x))))

    @abstractmethod
    def _log_density(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _tilt(self, c: Floats, length: float) -> tuple[Floats, Floats]:
        """Return the s that centres k(x) exp(sx) on c, and that tilted kernel's spread."""

    @property
    @abstractmethod
    def _scale(self) -> float:
        """The distance that a mesh must resolve."""

    @property
    @abstractmethod
    def _speed_range(self) -> tuple[float, float]:
        """The speeds outside which the growth rate is zero to machine precision."""

    @property
    def _breaks(self) -> Floats:
        """Where quadrature must stop and start again, because k is not smooth."""
        return np.empty(0)

    @property
    def _thin_tailed(self) -> bool:
        return True

    def _ripple(self, period: float) -> float:
        """Return about how much of a pattern with this short period survives dispersal."""
        return (period / (2 * math.pi * self._scale)) ** 2


@dataclass(frozen=True)
class SymmetricKernel(Kernel):
    """A kernel given by its mean distance travelled."""

    mean_distance: float

    def __post_init__(self) -> None:
        distance = check_number("mean_distance", self.mean_distance, above=0)
        object.__setattr__(self, "mean_distance", distance)

    @property
    def _scale(self) -> float:
        return self.mean_distance

    @abstractmethod
    def _log_moment(self, s: Floats) -> Floats:
        """Return the logarithm of the integral of k(x) exp(sx)."""


@dataclass(frozen=True)
class Gaussian(SymmetricKernel):
    """The bell-shaped kernel of larvae that diffuse for a fixed time.

    Parameters
    ----------
    mean_distance : float
        Mean distance travelled, d, in any unit of length.

    Examples
    --------
    >>> import climfish as cf
    >>> round(cf.Gaussian(mean_distance=73).sigma, 1)
    91.5
    """

    @property
    def sigma(self) -> float:
        """The standard deviation, d √(π/2)."""
        return self.mean_distance * math.sqrt(math.pi / 2)

    def _log_density(self, x: Floats) -> Floats:
        return -((x / self.sigma) ** 2) / 2 - math.log(self.sigma * math.sqrt(2 * math.pi))

    def _log_moment(self, s: Floats) -> Floats:
        return (s * self.sigma) ** 2 / 2

    def _tilt(self, c: Floats, length: float) -> tuple[Floats, Floats]:
        return c / self.sigma / self.sigma, np.full_like(c, self.sigma)

    def _ripple(self, period: float) -> float:
        return math.exp(-(min(2 * math.pi * self.sigma / period, 100) ** 2) / 2)

    @property
    def _speed_range(self) -> tuple[float, float]:
        return -39 * self.sigma, 39 * self.sigma


@dataclass(frozen=True)
class Laplace(SymmetricKernel):
    """The peaked kernel (b/2) exp(-b|x|), with b = 1/d, of larvae that settle at a steady rate.

    Parameters
    ----------
    mean_distance : float
        Mean distance travelled, d, in any unit of length.

    Examples
    --------
    >>> import climfish as cf
    >>> cf.Laplace(mean_distance=2).density(0)
    0.25
    """

    @property
    def sigma(self) -> float:
        """The standard deviation, d √2."""
        return self.mean_distance * math.sqrt(2)

    def _log_density(self, x: Floats) -> Floats:
        return -np.abs(x) / self.mean_distance - math.log(2 * self.mean_distance)

    def _log_moment(self, s: Floats) -> Floats:
        return -np.log1p(-((s * self.mean_distance) ** 2))

    def _tilt(self, c: Floats, length: float) -> tuple[Floats, Floats]:
        d = self.mean_distance
        share = c / (d + np.hypot(d, c))
        return share / d, d * np.hypot(1 / (1 - share), 1 / (1 + share))

    @property
    def _speed_range(self) -> tuple[float, float]:
        return -760 * self.mean_distance, 760 * self.mean_distance

    @property
    def _breaks(self) -> Floats:
        return np.zeros(1)


@dataclass(frozen=True)
class Sinusoidal(SymmetricKernel):
    """One arch of a cosine, (w/2) cos(wx): no larva travels further than `reach`.

    Parameters
    ----------
    mean_distance : float
        Mean distance travelled, d, in any unit of length.

    Examples
    --------
    >>> import climfish as cf
    >>> kernel = cf.Sinusoidal(mean_distance=1)
    >>> round(kernel.reach, 3), kernel.density(3)
    (2.752, 0.0)
    """

    @property
    def w(self) -> float:
        """The wavenumber, (π/2 - 1)/d."""
        return (math.pi / 2 - 1) / self.mean_distance

    @property
    def reach(self) -> float:
        """The greatest distance travelled, π/2w."""
        return math.pi / 2 / self.w

    @property
    def sigma(self) -> float:
        """The standard deviation, √(π²/4 - 2)/w."""
        return math.sqrt(math.pi**2 / 4 - 2) / self.w

    def _log_density(self, x: Floats) -> Floats:
        # Measured from the cut-off, the density is exactly zero beyond it.
        inside = np.maximum(self.reach - np.abs(x), 0)
        with np.errstate(divide="ignore"):
            return np.log(self.w / 2 * np.sin(self.w * inside))

    def _log_moment(self, s: Floats) -> Floats:
        log_cosh = np.logaddexp(s * self.reach, -s * self.reach) - math.log(2)
        return np.asarray(log_cosh - np.log1p((s / self.w) ** 2))

    def _tilt(self, c: Floats, length: float) -> tuple[Floats, Floats]:
        quarter = math.pi / 2  # the reach, in units of 1/w

        def offset(s: Floats, speed: Floats) -> Floats:
            return quarter * np.tanh(quarter * s) - 2 * s / (1 + s**2) - speed

        speed = self.w * c
        bound = 4 + 4 / (quarter - np.abs(speed))
        s = elementwise.find_root(
            offset, (-bound, bound), args=(speed,), tolerances={"xatol": 1e-12, "xrtol": 1e-12}
        ).x
        variance = quarter**2 * (1 - np.tanh(quarter * s) ** 2) - 2 * (1 - s**2) / (1 + s**2) ** 2
        return s * self.w, np.sqrt(variance) / self.w

    @property
    def _speed_range(self) -> tuple[float, float]:
        # Any nearer the cut-off, rounding in c decides a growth rate below 1e-13.
        limit = self.reach * (1 - 1e-7)
        return -limit, limit

    @property
    def _breaks(self) -> Floats:
        return np.array([-self.reach, self.reach])
