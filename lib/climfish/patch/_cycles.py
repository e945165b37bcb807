"""How the reserves pass through the patch.

If c / period is a fraction p/q, the pattern repeats after q generations. Any other speed visits
every phase equally, and is approached through longer and longer cycles. Only the timing of the
reserves is approximated in this way: dispersal always uses the true c.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from climfish._checks import Floats
from climfish.patch._mesh import Mesh
from climfish.patch._policies import Reserves
from climfish.patch._refine import Cells, ConvergenceError

SAME_SPEED = 1e-10  # relative; allows for widths such as 2/3 typed as decimals
SHORTEST_STAND_IN = 24
LONGEST_BASE = 1024
MOST_TABLE_FLOATS = 30_000_000

Cycle = tuple[int, int, float]  # p, q and the weight of this cycle's result


def _convergents(turn: Fraction) -> list[tuple[int, int]]:
    """Return the best fractions (p, q) for `turn`, from the formal 1/0 to one that equals it."""
    found, rest = [(0, 1), (1, 0)], turn
    while True:
        whole = math.floor(rest)
        (older_p, older_q), (last_p, last_q) = found[-2:]
        p, q = whole * last_p + older_p, whole * last_q + older_q
        found.append((p, q))
        if abs(turn - Fraction(p, q)) <= SAME_SPEED * abs(turn):
            return found[1:]
        rest = 1 / (rest - whole)


def _stand_ins(turn: Fraction, best: list[tuple[int, int]], shortest: int) -> list[Cycle]:
    """Return cycles of about `shortest` generations or more, which together stand for `turn`."""
    first = next((i for i, (_, q) in enumerate(best) if q >= shortest), None)
    if first is None:
        return [(*best[-1], 1.0)]
    (older_p, older_q), (last_p, last_q), (p, q) = best[first - 2 : first + 1]
    repeats = max(2, math.ceil(shortest / last_q))
    if q <= 2 * repeats * last_q:
        return [(p, q, 1.0)]
    # The pattern nearly repeats, but creeps. Extrapolate from two cycles that creep faster.
    far, near = (
        Fraction(m * last_p + older_p, m * last_q + older_q) for m in (repeats // 2, repeats)
    )
    weight = float((turn - far) / (near - far))
    return [(*near.as_integer_ratio(), weight), (*far.as_integer_ratio(), 1 - weight)]


def cycles_for(c: float, reserves: Reserves, length: float, level: int) -> list[Cycle]:
    """Return the cycles whose weighted results stand for this speed at this level."""
    turn = Fraction(c) / Fraction(reserves.period)
    best = _convergents(turn)
    # The patch must be seen several times while it crosses the edge of a reserve.
    base = math.ceil(min(max(SHORTEST_STAND_IN, 8 * reserves.period / length), LONGEST_BASE))
    # With no good fraction of middling length, the population has time to adjust to each phase.
    creeping = not any(base <= q <= 8 * base for _, q in best)
    cycles, shortest = [(*best[-1], 1.0)], 0
    if best[-1][1] > 8 * base:
        for step in range(level + 1):
            wanted = 4 * base * 2**step if creeping else int(base * 1.5**step)
            cycles = _stand_ins(turn, best, max(shortest, wanted))
            shortest = cycles[0][1] + 1
    return [(p % q, q, weight) for p, q, weight in cycles]


def reserve_covers(reserves: Reserves, mesh: Mesh, centres: Floats) -> Floats:
    """Return the cover of each zone, for each position of the patch's centre on the coast."""
    zones = [
        sum(mesh.cover_stripes(start - centres, length, reserves.period) for start, length in zone)
        for zone in reserves._zones
    ]
    return np.stack(zones, axis=1)


@dataclass(frozen=True)
class Timetable:
    """The covers that each cell meets, generation by generation."""

    stride: Cells
    period: Cells
    first: Cells
    table: Floats | None

    @classmethod
    def build(
        cls, reserves: Reserves | None, mesh: Mesh, stride: Cells, period: Cells
    ) -> "Timetable":
        if reserves is None:
            return cls(stride, period, stride, None)
        periods, which = np.unique(period, return_inverse=True)
        if periods.sum() * mesh.size * mesh.order > MOST_TABLE_FLOATS:
            raise ConvergenceError(
                f"the stated accuracy needs a cycle of {periods.max():,} generations on "
                f"{mesh.size} nodes: try a speed at which the reserve pattern repeats sooner"
            )
        centres = reserves.period * np.concatenate([np.arange(q) / q for q in periods])
        first = (np.cumsum(periods) - periods)[which]
        return cls(stride, period, first, reserve_covers(reserves, mesh, centres))

    def take(self, rows: Cells | slice) -> "Timetable":
        return replace(
            self, stride=self.stride[rows], period=self.period[rows], first=self.first[rows]
        )

    def covers(self, generation: int) -> Floats | None:
        if self.table is None:
            return None
        return self.table.take(self.first + generation * self.stride % self.period, axis=0)
