"""Finding the long-run state on one mesh: by Newton's method, or by running whole cycles."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from climfish._checks import Floats
from climfish.patch._cycles import Timetable
from climfish.patch._generation import Generation
from climfish.patch._mesh import Mesh
from climfish.patch._refine import Cells, ConvergenceError

TINY = float(np.finfo(float).tiny)
FIRST_RUN = 12  # generations; each later run is half as long again
MOST_RUNS = 24
MOST_WORK = 5e10  # multiplications in one run of one cell


def saturated(step: Generation) -> Floats:
    """Return the settlers left by the greatest possible number of breeders."""
    model = step.model
    most = (
        model._adults(model._densities).max() if model.recruitment else model.R0 / model._crowding
    )
    return step.disperse(np.full((len(step.rates), step.mesh.size), most))


def newton(step: Generation, above: Floats, tolerance: Floats) -> Floats:
    """Return the mean settlers, adults and catch at equilibrium, or NaN where there is none.

    The map is concave, so from `above` Newton's method falls straight to the positive equilibrium.
    """
    settlers = above.copy()
    rows = np.arange(len(settlers))
    diagonal = np.arange(step.mesh.size)
    for _ in range(1000):
        part, n = step.take(rows), settlers[rows]
        # Solving for relative changes keeps the thin leading edge accurate.
        size = np.maximum(np.abs(n), 1e-150 * step.model.K)
        system = part.jacobian(n)
        system *= size[:, None]
        system /= -size[..., None]
        system[:, diagonal, diagonal] += 1
        residual = (part.disperse(part.fish(n)[2]) - n) / size
        change = np.linalg.solve(system, residual[..., None])[..., 0] * size
        settlers[rows] = n + change
        peak = np.abs(settlers[rows]).max(axis=1)
        vanished = peak < 1e-100 * step.model.K
        settlers[rows[vanished]] = 0
        moved = np.abs(change / size).max(axis=1, where=size > 1e-140 * step.model.K, initial=0)
        rows = rows[(moved > tolerance[rows]) & ~vanished]
        if not rows.size:
            break
    settlers[rows] = np.nan
    return np.stack([settlers, *step.fish(settlers)[:2]], axis=1)


@dataclass
class _Run:
    """Where a run of whole cycles ended."""

    shape: Floats  # of the settlers, integrating to 1
    log_growth: Floats
    means: Floats  # of settlers, adults and catch


def _run(
    step: Generation,
    times: Timetable,
    lengths: Cells,
    shape: Floats,
    log_size: Floats | None,
    first: int = 0,
) -> _Run:
    """Run each cell for its own number of generations; with no size, while it stays rare."""
    if lengths.max() * step.mesh.size**2 > MOST_WORK:
        raise ConvergenceError(
            f"the stated accuracy needs over {lengths.max():,} generations on {step.mesh.size} "
            "nodes, which would take too long. Use simulate to follow the population"
        )
    order = np.argsort(-lengths, kind="stable")
    step, times, lengths, shape = step.take(order), times.take(order), lengths[order], shape[order]
    start = np.zeros(order.size) if log_size is None else log_size[order]
    logs, sums = start[:, None].copy(), np.zeros((3, *shape.shape))
    weights, done = step.mesh.weights[:, None], 0
    for stop in np.unique(lengths):
        # Longest first, so that the cells still running are a slice and need no copying.
        rows = slice(np.count_nonzero(lengths >= stop))
        part, timetable, n, log = step.take(rows), times.take(rows), shape[rows], logs[rows]
        settler_sum, adult_sum, catch_sum = sums[:, rows]
        for generation in range(done, stop):
            unit = 0.0 if log_size is None else np.exp(np.minimum(log, 300))
            adults, catch, breeders = part.fish(n, timetable.covers(first + generation), unit)
            if log_size is not None:
                settler_sum += unit * n
                adult_sum += unit * adults
                catch_sum += unit * catch
            n = part.disperse(breeders)
            total = np.maximum(np.abs(n) @ weights, TINY)
            n /= total
            log += np.log(total)
        shape[rows], done = n, stop
    growth = np.where(shape.any(axis=1), logs[:, 0] - start, -np.inf)
    back = np.argsort(order)
    return _Run(shape[back], growth[back], (sums / lengths[:, None]).swapaxes(0, 1)[back])


def _lengths(period: Cells, attempt: int) -> Cells:
    return period * -(-int(FIRST_RUN * 1.5**attempt) // period)


def _reshaping(mesh: Mesh, new: Floats, old: Floats) -> Floats:
    """Return the largest relative change in any panel: a few colonists can decide the future."""
    change, size = (mesh.by_panel(np.abs(values)).max(axis=-1) for values in (new - old, new))
    return np.asarray((change / np.maximum(size, 1e-140 / mesh.length)).max(axis=-1))


def _spoilt(mesh: Mesh, shape: Floats) -> NDArray[np.bool_]:
    """Whether a coarse mesh has seeded the far side of an empty gap with negative fish."""
    return np.asarray(np.minimum(shape, 0) @ mesh.weights < -0.25)


def rare_growth(step: Generation, times: Timetable, shape: Floats) -> tuple[Floats, Floats]:
    """Return λ, and the shape of a rare population at the start of its cycle."""
    # A run-up to the start of the cycle usually saves going round it twice.
    shape = _run(step, times, np.full(len(shape), FIRST_RUN), shape, None, -FIRST_RUN).shape
    growth = np.full(len(shape), np.nan)
    rows = np.arange(len(shape))
    for attempt in range(MOST_RUNS):
        lengths = _lengths(times.period[rows], attempt)
        run = _run(step.take(rows), times.take(rows), lengths, shape[rows], None)
        estimate = np.exp(run.log_growth / lengths)
        settled = (np.abs(estimate - growth[rows]) <= 1e-8 * estimate) | (estimate == 0)
        settled |= _reshaping(step.mesh, run.shape, shape[rows]) <= 1e-8
        # On a poor mesh it would never settle, and a finer one will disagree with it anyway.
        settled |= _spoilt(step.mesh, run.shape) & (attempt >= 2)
        growth[rows], shape[rows] = estimate, run.shape
        rows = rows[~settled]
        if not rows.size:
            return growth, shape
    raise ConvergenceError("the growth rate across the reserves did not settle")


def long_run(
    step: Generation, times: Timetable, settlers: Floats, growth: Floats, tolerance: Floats
) -> Floats:
    """Return the mean settlers, adults and catch once the cycle repeats, or NaN on a poor mesh.

    Near λ = 1 the population's size settles slowly, but its reciprocal follows a nearly linear
    map of slope 1/λ. Each run therefore jumps to that map's fixed point.
    """
    model, weights = step.model, step.mesh.weights
    size = np.maximum(np.abs(settlers) @ weights, TINY)
    shape, log_size = settlers / size[:, None], np.log(size)
    capacity = np.log(model.K * model.L)
    means = np.zeros((len(shape), 3, step.mesh.size))
    rows = np.arange(len(shape))
    for attempt in range(MOST_RUNS):
        lengths = _lengths(times.period[rows], attempt)
        run = _run(step.take(rows), times.take(rows), lengths, shape[rows], log_size[rows])
        change = run.log_growth
        if not model._has_allee_effect:
            gain = np.expm1(np.minimum(lengths * np.log(growth[rows]), 50))
            shortfall = np.expm1(np.minimum(change, 50)) / gain
            change = change - np.log(np.clip(1 - shortfall, 0.1, 100))
        moved = np.abs(change) + _reshaping(step.mesh, run.shape, shape[rows])
        means[rows], shape[rows] = run.means, run.shape
        log_size[rows] += change
        spoilt = _spoilt(step.mesh, run.shape)
        if (log_size[rows[~spoilt]] > capacity + 40).any():
            raise ConvergenceError(
                "the population grows without limit: "
                "recruitment must level off or fall at high density"
            )
        dwindled = run.means[:, 0] @ weights < 1e-8 * model.K * model.L
        lost = (dwindled & (growth[rows] <= 1)) | np.isneginf(change)
        means[rows[lost]] = 0
        means[rows[spoilt]] = np.nan
        rows = rows[~lost & ~spoilt & ~(moved <= tolerance[rows])]
        if not rows.size:
            return means
    raise ConvergenceError(
        "the population did not settle into a steady pulse or a cycle: it may be chaotic, or at "
        "a tipping point. Use simulate to follow it"
    )
