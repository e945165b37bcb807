"""The population and its patch of habitat."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.optimize import brentq

from climfish._checks import Floats, check_choice, check_number, check_type
from climfish.patch._custom_kernel import CustomKernel
from climfish.patch._kernels import Kernel

LONGEST_PATCH = 1000  # in dispersal distances
RARE = 1e-9  # the share of K at which a user's recruitment function gives its slope


@dataclass(frozen=True)
class MovingPatch:
    """A population that breeds only within a moving patch (Fuller, Brush & Pinsky 2015).

    Settlers n, at position x relative to the patch, follow
    ``n'(x) = ∫ k(x + c - y) R0 g(f(n(y))) dy`` over the patch. The speed c and the harvest
    rate h are arguments of the functions that take this model.

    Parameters
    ----------
    kernel : Gaussian, Laplace, Sinusoidal, CustomKernel or frozen SciPy distribution
        Where larvae settle, in the same unit of length as `L`.
    R0 : float
        Offspring per adult when the population is rare.
    K : float
        Carrying capacity, as a density.
    L : float
        Length of the patch: at most 1000 mean dispersal distances.
    order : {"recruit_first", "harvest_first"}
        Harvest follows density dependence, g(f(n)), or comes before it, f(g(n)).
    recruitment : callable, optional
        Your own f(n): the settlers that survive, for an array of densities. The default is
        Beverton-Holt, ``n / (1 + (R0 - 1) n / K)``, with no crowding if R0 is below 1.
        With your own, `K` only sets the scale of densities on which f is examined.

    Examples
    --------
    >>> import climfish as cf
    >>> model = cf.MovingPatch(kernel=cf.Laplace(mean_distance=2), R0=5, K=100, L=1)
    >>> round(cf.growth_rate(model), 4)
    1.0666
    """

    kernel: Kernel
    R0: float
    K: float = 100.0
    L: float = 1.0
    _: KW_ONLY
    order: Literal["recruit_first", "harvest_first"] = "recruit_first"
    recruitment: Callable[[Floats], Floats] | None = None

    def __post_init__(self) -> None:
        if hasattr(self.kernel, "ppf"):
            object.__setattr__(self, "kernel", CustomKernel(self.kernel))
        check_type("kernel", self.kernel, Kernel, "a kernel such as Gaussian(mean_distance=1)")
        for name in ("R0", "K", "L"):
            object.__setattr__(self, name, check_number(name, getattr(self, name), above=0))
        check_choice("order", self.order, ("recruit_first", "harvest_first"))
        ratio = self.L / self.kernel._scale
        if ratio > LONGEST_PATCH * (1 + 1e-9):
            raise ValueError(
                f"L/d must be at most {LONGEST_PATCH}, got {ratio:.6g}: are L = {self.L:g} and the "
                f"dispersal distance d = {self.kernel._scale:g} in the same unit?"
            )
        if self.recruitment is not None:
            self._check_recruitment()

    def _check_recruitment(self) -> None:
        if not callable(self.recruitment):
            raise ValueError(f"recruitment must be a function f(n), got {self.recruitment!r}")
        self._recruits(self._densities)
        if (at_zero := self._recruits(np.zeros(1))[0]) > 1e-15 * self.K:
            raise ValueError(f"recruitment must give f(0) = 0, got {at_zero:g}")
        rare, rarer = self._rare_survivals
        if rarer > 1.01 * rare:
            raise ValueError("recruitment must have a finite slope at 0, but f(n)/n keeps rising")

    def _recruits(self, settlers: Floats) -> Floats:
        """Call the user's recruitment function, and check what it returns."""
        assert self.recruitment is not None
        try:
            with np.errstate(all="ignore"):
                recruits = np.asarray(self.recruitment(settlers.copy()), dtype=float)
        except (TypeError, ValueError) as error:
            raise ValueError(f"recruitment must work on an array of densities: {error}") from error
        if recruits.shape != settlers.shape:
            raise ValueError("recruitment must return one value for each density it is given")
        bad = ~(np.isfinite(recruits) & (recruits >= 0)) & np.isfinite(settlers)
        if bad.any():
            raise ValueError(
                "recruitment must be finite and at least 0, "
                f"got f({settlers[bad][0]:g}) = {recruits[bad][0]:g}"
            )
        return recruits

    @cached_property
    def _densities(self) -> Floats:
        return self.K * np.geomspace(RARE, 100, 400)

    @cached_property
    def _rare_survivals(self) -> Floats:
        rare = self.K * RARE * np.array([1, 0.1])
        return np.asarray(self._recruits(rare) / rare)

    @cached_property
    def _growth_when_rare(self) -> float:
        """R0 f'(0)."""
        if self.recruitment is None:
            return self.R0
        rare, rarer = self._rare_survivals
        return self.R0 * float(rare) if rarer > 0.99 * rare else 0.0

    @cached_property
    def _has_allee_effect(self) -> bool:
        """Whether fish ever do better in company, so that λ does not decide persistence."""
        return bool(self._fecundity(self._densities).max() > self._growth_when_rare * (1 + 1e-6))

    @property
    def _crowding(self) -> float:
        return max(self.R0 - 1, 0) / self.K

    def _fecundity(self, settlers: Floats) -> Floats:
        """Return R0 f(n)/n, which stays meaningful when n underflows."""
        if self.recruitment is None:
            return self.R0 / (1 + self._crowding * np.maximum(settlers, 0))
        settlers = np.maximum(settlers, RARE * self.K)
        return self.R0 * self._recruits(settlers) / settlers

    def _adults(self, settlers: Floats) -> Floats:
        """Return R0 f(n)."""
        return settlers * self._fecundity(settlers)

    def _settlers_for(self, adults: float) -> float | None:
        """Return the lowest n at which R0 f(n) reaches `adults`, or None if it never does."""
        trial = np.append(0, self.K * np.geomspace(1e-30, 1e6, 600))
        first = int(np.argmax(self._adults(trial) > adults))
        if first == 0:
            return None
        low, high = trial[first - 1 : first + 1]
        return brentq(lambda n: self._adults(np.array([n]))[0] - adults, low, high, xtol=1e-300)
