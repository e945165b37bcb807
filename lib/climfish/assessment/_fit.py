"""Fit a Schaefer model to a catch series, and say how far the fit can be trusted."""

import warnings
from dataclasses import dataclass, field, fields
from typing import Literal

import numpy as np
from scipy.special import fdtri

from climfish._checks import Floats, check_choice, check_integer, check_number, check_type
from climfish.assessment._likelihood import (
    LOG_K,
    LOG_R,
    LOG_START,
    LOWER,
    UPPER,
    Likelihood,
    Optimum,
    project,
)
from climfish.assessment._series import CatchSeries

MIN_INDEX_YEARS = 5
# r and K count as told apart when the data reject values this many times larger and smaller.
_FACTOR = 3.0


@dataclass(frozen=True, eq=False)
class SchaeferBootstrap:
    """Estimates from resampled series, as `SchaeferFit.bootstrap` returns them.

    Attributes
    ----------
    r, K, q, msy, initial_depletion, depletion : numpy.ndarray
        One value for each replicate. Values at the same position belong to the same fit: keep
        them together, because r and K are strongly correlated.

    Examples
    --------
    >>> import climfish as cf
    >>> catch = [100, 200, 250, 200, 50, 20, 20, 20]
    >>> cpue = [10.2, 8.9, 7.6, 5.8, 5.1, 5.7, 6.9, 7.6]
    >>> fit = cf.fit_schaefer(cf.CatchSeries(range(2001, 2009), catch, cpue))
    >>> low, high = fit.bootstrap(50, seed=1).interval("msy")
    >>> low < fit.msy < high
    True
    """

    r: Floats
    K: Floats
    q: Floats
    msy: Floats
    initial_depletion: Floats
    depletion: Floats

    def interval(self, name: str, *, level: float = 0.95) -> tuple[float, float]:
        """Return the central interval that holds a share `level` of the named estimates."""
        check_choice("name", name, [column.name for column in fields(self)])
        level = check_number("level", level, above=0, at_most=1)
        low, high = np.quantile(getattr(self, name), [(1 - level) / 2, (1 + level) / 2])
        return float(low), float(high)


@dataclass(frozen=True, eq=False)
class SchaeferFit:
    """A fitted Schaefer model, as `fit_schaefer` returns it.

    Attributes
    ----------
    r : float
        Intrinsic growth rate, per year.
    K : float
        Carrying capacity, in the unit of the catch.
    q : float
        Catchability: index per unit of biomass.
    msy : float
        Maximum sustainable yield, rK/4.
    initial_depletion, depletion : float
        Biomass as a share of K at the start of the first year, and after the last year's catch.
    observation_sd : float
        Maximum-likelihood standard deviation of the log index about the model.
    log_likelihood : float
        Normal log-likelihood of the log index.
    biomass : numpy.ndarray
        Biomass at the start of each year of the series.
    residuals : numpy.ndarray
        Log of observed over fitted index in each year; NaN where there is no index.
    warnings : tuple of str
        The warnings that the fit raised.
    series : CatchSeries
        The data.

    Examples
    --------
    >>> import climfish as cf
    >>> catch = [100, 200, 250, 200, 50, 20, 20, 20]
    >>> cpue = [10.2, 8.9, 7.6, 5.8, 5.1, 5.7, 6.9, 7.6]
    >>> fit = cf.fit_schaefer(cf.CatchSeries(range(2001, 2009), catch, cpue))
    >>> round(fit.depletion, 1), fit.warnings
    (0.8, ())
    """

    r: float
    K: float
    q: float
    msy: float
    initial_depletion: float
    depletion: float
    observation_sd: float
    log_likelihood: float
    biomass: Floats = field(repr=False)
    residuals: Floats = field(repr=False)
    warnings: tuple[str, ...]
    series: CatchSeries = field(repr=False)
    _free: list[int] = field(repr=False)
    _optima: list[Floats] = field(repr=False)

    def bootstrap(self, replicates: int = 500, *, seed: int | None = None) -> SchaeferBootstrap:
        """Refit the model to series made by resampling its residuals.

        The residuals are taken to be independent. Where they run in streaks, the intervals are
        too narrow.

        Parameters
        ----------
        replicates : int
            Number of resampled series, from 2 to 100,000.
        seed : int, optional
            Makes the result repeatable.
        """
        replicates = check_integer("replicates", replicates, at_least=2, at_most=100_000)
        if seed is not None:
            seed = check_integer("seed", seed, at_least=0)
        rng = np.random.default_rng(seed)
        observed = ~np.isnan(self.residuals)
        count = int(observed.sum())
        # Fitting shrinks residuals; this restores the variance of the errors.
        errors = self.residuals[observed] * np.sqrt(count / (count - len(self._free) - 1))
        fitted = np.where(observed, np.log(self.q * self.biomass), np.nan)

        refits, unconverged = [], 0
        for _ in range(replicates):
            log_index = fitted + rng.choice(errors, fitted.size)
            likelihood = Likelihood(self.series.catch, log_index)
            optima = [likelihood.descend(start, self._free) for start in self._optima]
            best = min(optima, key=lambda optimum: optimum.squares)
            unconverged += not best.converged
            refits.append(_estimates(best.point, self.series.catch, log_index)[0])
        if unconverged:
            message = f"{unconverged} of {replicates} refits did not converge; all are included"
            warnings.warn(message, stacklevel=2)
        return SchaeferBootstrap(
            **{name: np.array([refit[name] for refit in refits]) for name in refits[0]}
        )


def fit_schaefer(
    series: CatchSeries, *, initial_depletion: float | Literal["estimate"] = 1.0, starts: int = 8
) -> SchaeferFit:
    """Fit a Schaefer surplus-production model by maximum likelihood.

    Biomass follows B' = B + r B (1 - B/K) - catch exactly. The index is q times the biomass at
    the start of the year, with independent lognormal observation error.

    Parameters
    ----------
    series : CatchSeries
        Catches, and an index in at least five years. Any units will do.
    initial_depletion : float or "estimate"
        Biomass at the start of the first year as a share of K, from 0.01 to 1.5.
    starts : int
        Number of values of r to search from, 2 to 200. Each is tried with three initial
        depletions when that is estimated. The search uses no random numbers.

    Returns
    -------
    SchaeferFit

    Warns
    -----
    UserWarning
        If the data cannot tell r from K, an estimate lies on the edge of the range searched,
        the fitted stock is all but exhausted, or the search did not converge.

    Examples
    --------
    >>> import climfish as cf
    >>> catch = [100, 200, 250, 200, 50, 20, 20, 20]
    >>> cpue = [10.2, 8.9, 7.6, 5.8, 5.1, 5.7, 6.9, 7.6]
    >>> fit = cf.fit_schaefer(cf.CatchSeries(range(2001, 2009), catch, cpue))
    >>> round(fit.r, 1), round(fit.K, -2)
    (0.5, 1000.0)
    """
    check_type("series", series, CatchSeries, "a CatchSeries, such as read_catch_series returns")
    starts = check_integer("starts", starts, at_least=2, at_most=200)
    if isinstance(initial_depletion, str):
        check_choice("initial_depletion, if not a number,", initial_depletion, ["estimate"])
        free, depletions = [LOG_R, LOG_K, LOG_START], [1.0, 0.5, 0.15]
    else:
        given = check_number("initial_depletion", initial_depletion, at_least=0.01, at_most=1.5)
        free, depletions = [LOG_R, LOG_K], [given]
    log_index = np.log(series.cpue)
    count = int(np.isfinite(log_index).sum())
    if count < MIN_INDEX_YEARS:
        raise ValueError(
            f"series must have an index in at least {MIN_INDEX_YEARS} years, got {count}"
        )
    if not series.catch.any():
        raise ValueError("series must have a catch above 0 to set the stock's size, got only 0")

    likelihood = Likelihood(series.catch, log_index)
    optima = likelihood.search(starts, depletions, free)
    best = optima[0]
    # The 95% profile-likelihood limit in its small-sample (F) form, kept above rounding error.
    spare = count - len(free) - 1
    plausible = best.squares * (1 + float(fdtri(1, spare, 0.95)) / spare) + 1e-6
    peaks: list[Floats] = []
    for optimum in optima:
        distinct = all(np.abs(optimum.point - peak).max() > 0.05 for peak in peaks)
        if distinct and optimum.squares <= plausible:
            peaks.append(optimum.point)

    doubts = _doubts(likelihood, best, peaks, plausible, free)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    estimates, biomass = _estimates(best.point, series.catch, log_index)
    residuals = log_index - np.log(estimates["q"] * biomass)
    biomass.flags.writeable = residuals.flags.writeable = False
    sd = float(np.sqrt(np.nanmean(residuals**2)))
    return SchaeferFit(
        **estimates,
        observation_sd=sd,
        log_likelihood=float(-count / 2 * (np.log(2 * np.pi * sd**2) + 1)) if sd else np.inf,
        biomass=biomass,
        residuals=residuals,
        warnings=tuple(doubts),
        series=series,
        _free=free,
        _optima=peaks[:3],
    )


def _estimates(point: Floats, catch: Floats, log_index: Floats) -> tuple[dict[str, float], Floats]:
    """Return the estimates at `point` and each year's biomass, in the units of the data."""
    r, K, initial_depletion = (np.exp(point) * [1, catch.max(), 1]).tolist()
    share = project(point, catch / catch.max())[:, 0]
    biomass = K * share[:-1]
    estimates = {
        "r": r,
        "K": K,
        "q": float(np.exp(np.nanmean(log_index - np.log(biomass)))),
        "msy": r * K / 4,
        "initial_depletion": initial_depletion,
        "depletion": float(share[-1]),
    }
    return estimates, biomass


def _doubts(
    likelihood: Likelihood, best: Optimum, peaks: list[Floats], plausible: float, free: list[int]
) -> list[str]:
    """Return the reasons to distrust the best fit."""
    doubts = []
    step = np.log(_FACTOR)
    rivals = [peak for peak in peaks if np.abs(peak - best.point)[:LOG_START].max() > step]
    for held in (LOG_R, LOG_K):
        for shift in (-step, step):
            start = best.point.copy()
            start[held] += shift
            if LOWER[held] <= start[held] <= UPPER[held]:
                rival = likelihood.profile(start, held, free)
                if rival.squares <= plausible:
                    rivals.append(rival.point)
    if rivals:
        r, K, _ = np.exp(rivals[0] - best.point)
        doubts.append(
            f"The data cannot tell r from K: a stock with {r:.2g} times the fitted r and {K:.2g} "
            "times the fitted K fits about as well (95% profile likelihood). Treat r, K and MSY "
            "as poorly known. Telling them apart takes an index that both falls and recovers."
        )
    for axis in free:
        for side, edge in (("lower", LOWER), ("upper", UPPER)):
            if abs(best.point[axis] - edge[axis]) < 0.01:
                name = ("r", "K", "initial_depletion")[axis]
                unit = " times the largest catch" if axis == LOG_K else ""
                doubts.append(
                    f"{name} lies at the {side} edge of the range searched "
                    f"({np.exp(edge[axis]):g}{unit}), so that limit sets it, and the data do not."
                )
    if project(best.point, likelihood.catch)[:, 0].min() < 1e-3:
        doubts.append(
            "The catches all but exhaust the fitted stock (below 0.1% of K), so the need to "
            "supply them may set the estimates more than the index does."
        )
    if not best.converged:
        doubts.append("The search did not converge, so a better fit may exist. Try more starts.")
    return doubts
