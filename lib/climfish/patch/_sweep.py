"""Sweeps over cells of (c, h): batching them, and refining each until it converges."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from climfish._checks import Floats
from climfish.patch._cycles import Timetable, cycles_for
from climfish.patch._generation import Generation
from climfish.patch._mesh import Mesh
from climfish.patch._model import MovingPatch
from climfish.patch._operator import can_keep_up, retention
from climfish.patch._policies import Policy, Reserves
from climfish.patch._refine import Cells, base_nodes, batches, mesh_at, refine
from climfish.patch._settle import long_run, newton, rare_growth, saturated

# Two meshes must agree this well, for a promised accuracy of 1e-5 and 1e-3.
PLAIN_TOLERANCE = 5e-7
POLICY_TOLERANCE = 2e-4
NEAR_EXTINCTION = 1e-3  # closer than this to λ = 1, the tolerance stops being relative

# Takes a mesh and the mean settlers, adults and catch on it; gives a row of numbers per cell.
Measure = Callable[[Mesh, Floats], Floats]


@dataclass(frozen=True)
class _Batch:
    cells: Cells
    weights: Floats
    step: Generation
    times: Timetable
    first_guess: Floats  # at the shape of a rare population


@dataclass(frozen=True)
class Sweep:
    """What all the cells of a sweep share."""

    model: MovingPatch
    policy: Policy
    terms: int | None

    def unfished_growth(self, c: Floats) -> Floats:
        return self.model._growth_when_rare * retention(self.model, c, self.terms)

    def _stranded(self, c: Floats, h: Floats) -> NDArray[np.bool_]:
        """Whether the patch moves on across gaps that are fished out and too wide to jump."""
        if not isinstance(self.policy, Reserves):
            return np.zeros(c.size, bool)
        slowest, fastest = self.model.kernel._speed_range
        longest_jump = np.where(c > 0, fastest, -slowest)
        fished_out = self.policy._rates(h)[:, 0] == 1
        return np.asarray(fished_out & (c != 0) & (self.policy.gap >= longest_jump))

    def blur(self, level: int, h: Floats) -> Floats:
        """Estimate the error in λ from detail of the reserves that is too fine for the mesh.

        Two meshes that both blur the reserves can agree, yet both miss the larvae that stay in
        the reserve where they were born. So agreement alone does not show convergence.
        """
        model, reserves = self.model, self.policy
        if not isinstance(reserves, Reserves):
            return np.zeros(h.size)
        mean, variance = reserves._survival(h)
        mesh = mesh_at(model.L, base_nodes(model.L, model.kernel._scale), level)
        finest = min(2.5 * model.L / mesh.size, reserves.period)
        unseen = 1.0  # the share of the variance in waves shorter than `finest`
        if finest < reserves.period:
            stripe = min(reserves.width, reserves.gap) or reserves.edge_width
            radians = 2 * np.pi * min(stripe, reserves.edge_width or stripe) / finest
            unseen = min(radians, 1 / radians) / np.pi
        missed = variance / (mean + 1e-12) * unseen * model.kernel._ripple(finest)
        return np.asarray(model._growth_when_rare * missed)

    def _batches(self, level: int, c: Floats, h: Floats) -> Iterator[_Batch]:
        model, kernel = self.model, self.model.kernel
        reserves = self.policy if isinstance(self.policy, Reserves) else None
        speeds, which = np.unique(c, return_inverse=True)
        tilt = np.zeros_like(speeds) if self.terms else kernel._tilt(speeds, model.L)[0]
        # The leading edge falls off as exp(-tilt x), which can be sharper than the kernel.
        sharpness = np.ceil(np.clip(np.abs(tilt) * kernel._scale / 2, 1, 8))
        cycles = [
            cycles_for(speed, reserves, model.L, level) if reserves else [(0, 1, 1.0)]
            for speed in speeds
        ]
        jobs = np.array([(cell, *cycle) for cell, i in enumerate(which) for cycle in cycles[i]])
        jobs = jobs[np.argsort(jobs[:, 2], kind="stable")]
        (cells, stride, period), weights = jobs[:, :3].T.astype(np.intp), jobs[:, 3]
        for sharp in np.unique(sharpness):
            mesh = mesh_at(model.L, base_nodes(model.L, kernel._scale / sharp), level)
            alike = np.flatnonzero(sharpness[which[cells]] == sharp)
            new_table = np.diff(period[alike], prepend=0) > 0
            tables = new_table * period[alike] * mesh.size * mesh.order
            for batch in batches(mesh.size * (mesh.size + 64.0) + tables):
                rows, chosen = alike[batch], cells[alike[batch]]
                step = Generation.build(model, mesh, c[chosen], h[chosen], self.policy, self.terms)
                times = Timetable.build(reserves, mesh, stride[rows], period[rows])
                decay = np.clip(-tilt[which[chosen], None] * mesh.x, -300, 300)
                arch = np.cos(np.pi * mesh.x / (model.L + 2 * kernel._scale))
                yield _Batch(chosen, weights[rows], step, times, arch * np.exp(decay))

    def growth_at(self, level: int, c: Floats, h: Floats) -> Floats:
        """Return λ across reserves at one level of resolution."""
        growth = np.zeros(c.size)
        moving_on = can_keep_up(self.model.kernel, c) | bool(self.terms)
        rows = np.flatnonzero(moving_on & ~self._stranded(c, h))
        if rows.size and self.model._growth_when_rare:
            for batch in self._batches(level, c[rows], h[rows]):
                estimate = rare_growth(batch.step, batch.times, batch.first_guess)[0]
                np.add.at(growth, rows[batch.cells], batch.weights * estimate)
        return np.maximum(growth, 0)

    def growth(self, c: Floats, h: Floats) -> Floats:
        """Return λ."""
        if not isinstance(self.policy, Reserves):
            return self.unfished_growth(c) * (1 - h if self.policy is None else 1)
        growth = self.unfished_growth(c)
        rows = np.flatnonzero((h > 0) & (growth > 1e-9))
        growth[(h > 0) & (growth <= 1e-9)] = 0
        if not rows.size:
            return growth

        def solve(level: int, cells: Cells) -> Floats:
            speeds, rates = c[rows[cells]], h[rows[cells]]
            return np.column_stack([self.growth_at(level, speeds, rates), self.blur(level, rates)])

        def disagreement(new: Floats, old: Floats) -> Floats:
            blurred = new[:, 1] - 2 * POLICY_TOLERANCE * np.maximum(new[:, 0], 1)
            changed = np.abs(new - old)[:, 0] - POLICY_TOLERANCE / 4 * new[:, 0] - 1e-9
            return np.asarray(np.maximum(blurred, changed))

        growth[rows] = refine(solve, rows.size, disagreement, "the growth rate")[:, 0]
        return growth

    def _settle(self, batch: _Batch, growth: Floats, tolerance: float) -> tuple[Floats, Floats]:
        """Return λ and the mean densities. With reserves, `growth` is only a lower bound."""
        step, times, model = batch.step, batch.times, self.model
        start = saturated(step)
        if isinstance(self.policy, Reserves):
            doubtful = np.flatnonzero(growth < 1.2)
            if doubtful.size:
                growth[doubtful], shape = rare_growth(
                    step.take(doubtful), times.take(doubtful), batch.first_guess[doubtful]
                )
                if not model._has_allee_effect:
                    size = model.K * model.L * (growth[doubtful, None] - 1) / model.R0
                    start[doubtful] = shape * size
        means = np.zeros((growth.size, 3, step.mesh.size))
        alive = np.flatnonzero((growth > 1) | model._has_allee_effect)
        if alive.size:
            step, allowed = step.take(alive), _widened(tolerance / 10, growth[alive])
            if model.recruitment is None and times.table is None:
                means[alive] = newton(step, start[alive], np.minimum(allowed, 0.01))
            else:
                means[alive] = long_run(
                    step, times.take(alive), start[alive], growth[alive], allowed
                )
        return growth, means

    def measure(
        self, c: Floats, h: Floats, measure: Measure, what: str, tolerance: float = 0
    ) -> Floats:
        """Return a measure of the long-run state, with a row of zeros for each extinct cell."""
        tolerance = max(tolerance, PLAIN_TOLERANCE if self.policy is None else POLICY_TOLERANCE)
        if isinstance(self.policy, Reserves):
            best = self.unfished_growth(c)
            worst = best * (1 - self.policy._rates(h).max(axis=1))
        else:
            best = worst = self.growth(c, h)
        allee = self.model._has_allee_effect
        hopeful = can_keep_up(self.model.kernel, c) if allee else best > 1
        rows = np.flatnonzero(hopeful & ~self._stranded(c, h))
        smallest = Mesh(self.model.L, 1, 2)
        columns = measure(smallest, np.zeros((1, 3, smallest.size))).shape[1]

        def solve(level: int, cells: Cells) -> Floats:
            chosen = rows[cells]
            results = np.zeros((cells.size, 1 + columns))
            for batch in self._batches(level, c[chosen], h[chosen]):
                growth, means = self._settle(batch, worst[chosen[batch.cells]], tolerance)
                found = np.column_stack([growth, measure(batch.step.mesh, means)])
                np.add.at(results, batch.cells, batch.weights[:, None] * found)
            results[(results[:, 0] <= 1) & (not allee), 1:] = 0
            return np.column_stack([self.blur(level, h[chosen]), results])

        def disagreement(new: Floats, old: Floats) -> Floats:
            (blur, growth), change = new[:, :2].T, np.abs(new - old)
            margin = np.maximum(np.abs(growth - 1), NEAR_EXTINCTION)
            allowed = _widened(tolerance, growth) * np.abs(new[:, 2:]).max(axis=1)
            alive = np.maximum(change[:, 2:].max(axis=1) - allowed, blur - 2 * tolerance * margin)
            # An extinct cell is done once the error in λ cannot bring it back.
            doubt = change[:, 1] + blur - (1 - growth) / 4 - 2 * tolerance * NEAR_EXTINCTION
            return np.asarray(np.where((growth <= 1) & (not allee), doubt, alive))

        results = np.zeros((c.size, columns))
        if rows.size:
            results[rows] = refine(solve, rows.size, disagreement, what)[:, 2:]
        return np.maximum(results, 0) if self.terms is None else results


def _widened(tolerance: float, growth: Floats) -> Floats:
    """Return the relative tolerance, which must widen as the biomass goes to zero at λ = 1."""
    margin = np.where(growth > 1, growth - 1, NEAR_EXTINCTION)
    return tolerance * np.maximum(1, NEAR_EXTINCTION / margin)
