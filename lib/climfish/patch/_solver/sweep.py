"""Sorting the cells of a sweep into batches that share a mesh."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from climfish._checks import Floats
from climfish._refine import Cells, batches
from climfish.patch._solver.covers import Timetable
from climfish.patch._solver.cycles import cycles_for
from climfish.patch._solver.dispersal import Tilt, find_tilt
from climfish.patch._solver.mesh import FINER, Mesh
from climfish.patch._solver.runs import State
from climfish.patch._solver.setting import Setting

CLOSE_LOOKS = 8  # at the patch while it crosses the edge of a reserve, for the stated accuracy
QUICK_LOOKS = 2  # enough to tell the living from the dead
USUAL_BAND = 600  # nodes, for the size of a batch


class Batch(NamedTuple):
    """Runs on one mesh. A cell has a run for each of the cycles that stand for its speed."""

    mesh: Mesh
    cells: Cells
    weights: Floats
    times: Timetable


def lineage_tilt(setting: Setting, c: Floats, h: Floats, log_growth: Floats | float = 0) -> Tilt:
    """Return the tilt of a rare population that grows at about this rate."""
    model = setting.model
    if setting.terms is not None:
        return Tilt(np.zeros(c.size), np.full(c.size, np.inf), np.zeros(c.size))
    if model.life is None:
        return setting.tilt(c)
    mean = setting.zone_shares @ setting.breeding(setting.rare_rates(h))
    with np.errstate(divide="ignore"):
        log_breeding = np.log(mean) - np.outer(log_growth, model.life.ages)
    return find_tilt(model.kernel, model.L, c, log_breeding)


def arch(setting: Setting, mesh: Mesh) -> Floats:
    """Return a first guess at the tilted shape of a rare population."""
    return np.cos(np.pi * mesh.x / (mesh.length + 2 * setting.model.kernel.scale))


def sweep(
    setting: Setting,
    level: int,
    c: Floats,
    sharpness: Floats,
    looks: int = CLOSE_LOOKS,
    lengths: Floats | None = None,
    head_start: Cells | int = 0,
    margin: Floats | float = np.inf,
) -> Iterator[Batch]:
    """Yield the runs that give each cell's result at this level, on patches of these lengths.

    A head start makes the mesh finer by some levels, and leaves the cycles as they are.
    """
    cells, weights = np.arange(c.size), np.ones(c.size)
    stride, period = np.zeros(c.size, np.intp), np.ones(c.size, np.intp)
    if setting.zoned and c.size:
        margins = np.broadcast_to(4 ** np.floor(np.log2(margin) / 2), c.shape)  # few, to be shared
        cases = list(zip(c.tolist(), margins.tolist(), strict=True))
        cycles = {case: cycles_for(setting, case[0], level, looks, case[1]) for case in set(cases)}
        runs = sorted(
            (turn.denominator, turn.numerator % turn.denominator, cell, weight)
            for cell, case in enumerate(cases)
            for turn, weight in cycles[case]
        )
        period, stride, cells, weights = (np.array(column) for column in zip(*runs, strict=True))
    plans = (
        sharpness * FINER**head_start + 1j * (setting.model.L if lengths is None else lengths)
    )[cells]
    for plan in np.unique(plans):
        mesh, alike = setting.mesh(level, plan.real, plan.imag), np.flatnonzero(plans == plan)
        tables = (np.diff(period[alike], prepend=0) > 0) * period[alike] * mesh.order / 10
        for batch in batches(
            mesh.size * (min(mesh.size, USUAL_BAND) + 64 + 16 * setting.ages + tables)
        ):
            rows = alike[batch]
            times = Timetable.build(setting.policy, mesh, stride[rows], period[rows])
            yield Batch(mesh, cells[rows], weights[rows], times)


@dataclass
class Memory:
    """Where each cell's last run ended, which is a good start for its next."""

    ends: dict[tuple[float, int], tuple[Mesh, Floats, float, float]] = field(default_factory=dict)

    def keep(self, keys: Cells, state: State, sound: NDArray[np.bool_]) -> None:
        shape, log_size, times = state.take(np.flatnonzero(sound))
        ends = zip(shape, log_size.tolist(), (times.phase / times.period).tolist(), strict=True)
        for key, end in zip(keys[sound].tolist(), ends, strict=True):
            self.ends[times.mesh.length, key] = times.mesh, *end

    def recall(self, keys: Cells, cold: State) -> State:
        """Return the earlier run's end for each row that has one, and the cold start otherwise."""
        (shape, log_size, times), phase = cold, cold.times.phase.copy()
        by_mesh: dict[Mesh, list[tuple[int, Floats, float, float]]] = {}
        for row, key in enumerate(keys.tolist()):
            if end := self.ends.get((times.mesh.length, key)):
                by_mesh.setdefault(end[0], []).append((row, *end[1:]))
        for old, found in by_mesh.items():
            rows, shapes, sizes, along = (np.array(column) for column in zip(*found, strict=True))
            shape[rows], log_size[rows] = old.evaluate(shapes, times.mesh.x), sizes
            phase[rows] = np.rint(along * times.period[rows])
        return State(shape, log_size, replace(times, phase=phase))
