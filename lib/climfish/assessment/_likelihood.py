"""The Schaefer model's observation-error likelihood, and the search for its maximum.

A point is the array (log r, log K, log initial depletion), with K in units of the largest catch,
so that the search is the same in any unit. With q and the error variance at their closed-form
estimates, maximising the likelihood is least squares on centred log residuals.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.optimize import least_squares

from climfish._checks import Floats

LOG_R, LOG_K, LOG_START = range(3)
# Above r = 2 an unfished stock no longer settles at K.
LOWER = np.log([0.001, 0.1, 0.01])
UPPER = np.log([2.0, 1e5, 1.5])

# A trial stock that runs out is held at FLOOR and charged for the shortfall, which gives the
# search a slope back to stocks that could have supplied the catches.
FLOOR = 1e-4
_PENALTY = 1e3


@dataclass(frozen=True)
class Optimum:
    """Where one search ended."""

    point: Floats
    squares: float
    converged: bool


def project(point: Floats, catch: Floats) -> Floats:
    """Return a row for each year and one more: B/K, the shortfall, and the gradient of B/K."""
    r, K, share = np.exp(point).tolist()
    by_r, by_K, by_start = 0.0, 0.0, share
    rows = [(share, 0.0, by_r, by_K, by_start)]
    for taken in (catch / K).tolist():
        growth = r * share * (1 - share)
        slope = 1 + r * (1 - 2 * share)
        share += growth - taken
        by_r, by_K, by_start = slope * by_r + growth, slope * by_K + taken, slope * by_start
        rows.append((max(share, FLOOR), max(FLOOR - share, 0.0), by_r, by_K, by_start))
        if share < FLOOR:
            share, by_r, by_K, by_start = FLOOR, 0.0, 0.0, 0.0
    return np.array(rows)


def _least_squares(
    residuals: Callable[[Floats], tuple[Floats, Floats]], start: Floats, free: list[int]
) -> Optimum:
    """Minimise over the `free` coordinates; `residuals` also returns the Jacobian."""
    point = np.clip(start, LOWER, UPPER)

    @lru_cache(maxsize=1)  # SciPy asks for residuals and Jacobian in separate calls
    def evaluate(*values: float) -> tuple[Floats, Floats]:
        point[free] = values
        return residuals(point)

    def misfit(values: Floats) -> Floats:
        return evaluate(*values)[0]

    def jacobian(values: Floats) -> Floats:
        return evaluate(*values)[1][:, free]

    # A flat likelihood divides by zero inside SciPy's step; the fit reports the flatness.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        result = least_squares(
            misfit,
            point[free],
            jac=jacobian,
            bounds=(LOWER[free], UPPER[free]),
            ftol=1e-10,
            xtol=1e-12,
            gtol=1e-10,
            max_nfev=100,
        )
    point[free] = result.x
    return Optimum(point, 2 * float(result.cost), bool(result.success))


class Likelihood:
    """The fit of trial stocks to one series; `log_index` is NaN in years with no index."""

    def __init__(self, catch: Floats, log_index: Floats) -> None:
        self.catch = catch / catch.max()
        self.observed = np.flatnonzero(~np.isnan(log_index))
        self.log_index = log_index[self.observed] - log_index[self.observed].mean()

    def residuals(self, point: Floats) -> tuple[Floats, Floats]:
        """Return the centred log residuals followed by the penalty, and their Jacobian."""
        path = project(point, self.catch)
        share, shortfall, gradient = path[:, 0], path[:, 1], path[:, 2:]
        exhausted = shortfall > 0
        misfit = self.log_index - np.log(share[self.observed])
        slopes = -(gradient * (~exhausted / share)[:, None])[self.observed]
        return (
            np.append(misfit - misfit.mean(), _PENALTY * shortfall.sum()),
            np.vstack([slopes - slopes.mean(axis=0), -_PENALTY * (exhausted @ gradient)]),
        )

    def descend(self, start: Floats, free: list[int]) -> Optimum:
        """Search from `start`, moving only the coordinates listed in `free`."""
        optimum = _least_squares(self.residuals, start, free)
        if optimum.converged or LOG_K not in free or free == [LOG_K]:
            return optimum
        return self._follow_valley(optimum, [axis for axis in free if axis != LOG_K])

    def _follow_valley(self, best: Optimum, others: list[int]) -> Optimum:
        """Finish a stalled search by solving for K at every step (variable projection).

        After years of heavy fishing, biomass is so sensitive to K that the good fits lie along a
        curved valley too narrow for straight steps.
        """

        def at_best_K(point: Floats) -> tuple[Floats, Floats]:
            nonlocal best
            start = point.copy()
            # Come down from a K large enough to supply the catches at the new r.
            start[LOG_K] = best.point[LOG_K] + np.abs(point - best.point)[others].sum()
            floor = _least_squares(self.residuals, start, [LOG_K])
            best = min(best, floor, key=lambda optimum: optimum.squares)
            misfit, slopes = self.residuals(floor.point)
            by_K = slopes[:, [LOG_K]]
            return misfit, slopes - by_K @ np.linalg.lstsq(by_K, slopes)[0]

        converged = _least_squares(at_best_K, best.point, others).converged
        return Optimum(best.point, best.squares, converged)

    def scan(self, start: Floats, along: int) -> Floats:
        """Return the best of a coarse row of points through `start`, along one coordinate."""
        points = np.tile(start, (40, 1))
        points[:, along] = np.linspace(LOWER[along], UPPER[along], len(points))
        squares = [np.square(self.residuals(point)[0]).sum() for point in points]
        return np.array(points[np.argmin(squares)])

    def profile(self, start: Floats, held: int, free: list[int]) -> Optimum:
        """Return the best fit with r or K (`held`) kept at its value in `start`."""
        start = self.scan(start, LOG_K if held == LOG_R else LOG_R)
        return self.descend(start, [axis for axis in free if axis != held])

    def search(self, starts: int, depletions: list[float], free: list[int]) -> list[Optimum]:
        """Return the optimum reached from each start, best first."""
        optima = []
        for r in np.geomspace(0.02, 1.8, starts):
            for depletion in depletions:
                # Reach the floor of the narrow r-K valley first, then follow it.
                valley = self.profile(np.log([r, 1.0, depletion]), LOG_R, [LOG_K])
                optima.append(self.descend(valley.point, free))
        return sorted(optima, key=lambda optimum: optimum.squares)
