"""How the reserves pass through the patch.

If c / period is a fraction p/q, the pattern repeats after q generations. Any other speed visits
every phase equally, and is approached through longer and longer cycles. Only the timing of the
reserves is approximated in this way: dispersal always uses the true c.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from climfish._checks import Floats
from climfish.patch._mesh import Mesh
from climfish.patch._policies import Reserves
from climfish.patch._refine import Cells, ConvergenceError

SAME_SPEED = 1e-10  # relative; allows for widths such as 2/3 typed as decimals
SHORTEST_STAND_IN = 24
LONGEST_CYCLE = 2048  # at level 0; it doubles with each level
MOST_TABLE_FLOATS = 30_000_000

Cycle = tuple[int, int, float]  # p, q and the weight of this cycle's result


def _convergents(number: Fraction) -> Iterator[tuple[int, int, int, int]]:
    """Yield each convergent p/q of the continued fraction, followed by the one before it."""
    p, q, last_p, last_q = 1, 0, 0, 1
    while True:
        whole = math.floor(number)
        p, q, last_p, last_q = whole * p + last_p, whole * q + last_q, p, q
        yield p, q, last_p, last_q
        if number == whole:
            return
        number = 1 / (number - whole)


def _cycles_between(turn: Fraction, shortest: int, longest: int) -> list[Cycle]:
    before = (1, 0)
    for p, q, last_p, last_q in _convergents(turn):
        repeats = max(2, longest // max(last_q, 1))
        if last_q and q > repeats * last_q + before[1]:
            # The pattern creeps. Extrapolate from two cycles in which it creeps faster.
            far, near = (
                Fraction(m * last_p + before[0], m * last_q + before[1])
                for m in (repeats // 2, repeats)
            )
            weight = float((turn - far) / (near - far))
            return [(*near.as_integer_ratio(), weight), (*far.as_integer_ratio(), 1 - weight)]
        if q >= shortest or abs(turn - Fraction(p, q)) <= SAME_SPEED * abs(turn):
            break
        before = (last_p, last_q)
    return [(p, q, 1.0)]


def cycles_for(c: float, reserves: Reserves, length: float, level: int) -> list[Cycle]:
    """Return the cycles whose weighted results stand for this speed at this level."""
    turn = Fraction(c) / Fraction(reserves.period)
    # The patch must be seen several times while it crosses the edge of a reserve.
    shortest = min(max(SHORTEST_STAND_IN, math.ceil(8 * reserves.period / length)), LONGEST_CYCLE)
    for step in range(level + 1):
        cycles = _cycles_between(turn, shortest, LONGEST_CYCLE << step)
        shortest = min(max(shortest, 3 * cycles[0][1] // 2), LONGEST_CYCLE << step)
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
