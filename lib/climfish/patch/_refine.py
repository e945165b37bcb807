"""Choosing the resolution: solve on finer and finer meshes until two answers agree."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from climfish._checks import Floats
from climfish._progress import progress
from climfish.patch._mesh import Mesh

Cells = NDArray[np.intp]

MOST_NODES = 4600
BATCH_FLOATS = 2_000_000
BLOCK_CELLS = 2048


class ConvergenceError(RuntimeError):
    """A solver could not reach its stated accuracy, so it gives no number.

    Examples
    --------
    A population without crowding grows for ever, and has no long-run biomass:

    >>> import climfish as cf
    >>> model = cf.MovingPatch(cf.Gaussian(0.5), R0=10, recruitment=lambda n: n)
    >>> try:
    ...     cf.biomass(model)
    ... except cf.ConvergenceError as error:
    ...     print(error)
    the population grows without limit: recruitment must level off or fall at high density
    """

    __module__ = "climfish"


def base_nodes(length: float, scale: float) -> int:
    """Return the size of the coarsest mesh worth trying for features of this scale."""
    return math.ceil(4 + 2 * length / scale)


def mesh_at(length: float, nodes: int, level: int) -> Mesh:
    """Return the mesh with half as many nodes again for each level."""
    nodes = math.ceil(nodes * 1.5**level)
    if nodes > MOST_NODES:
        raise ConvergenceError(
            f"the stated accuracy needs more than {MOST_NODES} nodes on the patch: "
            "it is too long for its finest feature (dispersal, a reserve or the starting shape)"
        )
    return Mesh.with_nodes(length, nodes)


def batches(costs: Floats) -> Iterator[Cells]:
    """Split cells, in order, into runs whose arrays fit comfortably in memory."""
    batch = (np.cumsum(costs) - costs) // BATCH_FLOATS
    yield from np.split(np.arange(costs.size), np.flatnonzero(np.diff(batch)) + 1)


def refine(
    solve: Callable[[int, Cells], Floats],
    count: int,
    disagreement: Callable[[Floats, Floats], Floats],
    what: str,
    levels: int = 18,
) -> Floats:
    """Call `solve(level, cells)` at rising levels, for the cells that have not yet converged.

    A cell is done when `disagreement(new, old)` is at most 0. A level that fails gives NaN.
    """

    def converge(cells: Cells, report: Callable[[int], None]) -> Floats:
        best = solve(0, cells)
        pending = np.arange(cells.size)
        for level in range(1, levels):
            report(cells[-1] + 1 - pending.size)
            finer = solve(level, cells[pending])
            done = disagreement(finer, best[pending]) <= 0
            best[pending] = finer
            pending = pending[~done]
            if not pending.size:
                return best
        raise ConvergenceError(f"{what} did not settle as the mesh was refined")

    if not count:
        return np.empty(0)
    with progress(what, count) as report:
        blocks = np.split(np.arange(count), range(BLOCK_CELLS, count, BLOCK_CELLS))
        return np.concatenate([converge(cells, report) for cells in blocks])
