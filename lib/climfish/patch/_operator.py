"""The dominant eigenvalue and eigenfunction of dispersal on a moving patch.

On a long, fast patch the operator is far from normal, and eigensolvers lose every digit.
Writing the eigenfunction as exp(-sx) v(x) leaves the eigenvalue alone and, for the right s,
removes the drift that causes the trouble.
"""

import numpy as np

from climfish._checks import Floats
from climfish.patch._dispersal import tilted_matrices
from climfish.patch._kernels import Kernel
from climfish.patch._mesh import Mesh
from climfish.patch._model import MovingPatch
from climfish.patch._refine import Cells, base_nodes, batches, mesh_at, refine
from climfish.patch._separable import truncated_radius

LONG_PATCH = 200  # in spreads of the tilted kernel
SMALLEST_LOG = -745.0  # below this, exp underflows


def dominant_pairs(
    kernel: Kernel, mesh: Mesh, c: Floats, tilt: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the tilted kernel's log mass, the share of it retained, and the eigenvector v."""
    matrices, log_mass = tilted_matrices(kernel, mesh, c, tilt)
    # Every eigenvalue is within the unit circle, so the dominant one is nearest to 1.
    resolvent = np.linalg.inv(np.eye(mesh.size) - matrices)
    vectors = np.ones((c.size, mesh.size, 1))
    for _ in range(2000):
        previous, vectors = vectors, resolvent @ vectors
        vectors /= np.abs(vectors).max(axis=1, keepdims=True)
        change = np.abs(vectors - previous).max(axis=(1, 2))
        if change.max() < 1e-12:
            break
    kept = (matrices @ vectors)[..., 0] @ mesh.weights / (vectors[..., 0] @ mesh.weights)
    return log_mass, np.where((change < 1e-10) & (kept >= 0), kept, np.nan), vectors[..., 0]


def can_keep_up(kernel: Kernel, c: Floats) -> np.ndarray[tuple[int, ...], np.dtype[np.bool_]]:
    """Return whether any lineage can stay with a patch at each speed."""
    slowest, fastest = kernel._speed_range
    return (slowest < c) & (c < fastest)


def _log_retention(model: MovingPatch, c: Floats) -> Floats:
    kernel = model.kernel
    tilt, spread = kernel._tilt(c, model.L)
    too_long = kernel._thin_tailed & (LONG_PATCH * spread < model.L)
    lengths = np.where(too_long, LONG_PATCH * spread, model.L)
    scales = np.minimum(spread, kernel._scale)
    plans = np.array([(L, base_nodes(L, scale)) for L, scale in zip(lengths, scales, strict=True)])

    def solve(level: int, cells: Cells) -> Floats:
        log_mass, kept = np.empty((2, cells.size))
        for length, nodes in np.unique(plans[cells], axis=0):
            mesh = mesh_at(length, nodes, level + (nodes < 50))
            alike = np.flatnonzero((plans[cells] == (length, nodes)).all(axis=1))
            cost = mesh.size**2 + 400 * (2 * mesh.panels + kernel._breaks.size)
            for batch in batches(np.full(alike.size, cost)):
                rows, chosen = alike[batch], cells[alike[batch]]
                log_mass[rows], kept[rows], _ = dominant_pairs(
                    kernel, mesh, c[chosen], tilt[chosen]
                )
        loss = -np.log(np.maximum(kept, np.finfo(float).tiny))
        # A long patch loses (π spread)² / 2(L + δ)² at its ends, and a shorter one has given δ.
        cut = too_long[cells]
        extra = (model.L - lengths[cells][cut]) / (np.pi * spread[cells][cut])
        loss[cut] /= (1 + extra * np.sqrt(2 * loss[cut])) ** 2
        return np.maximum(log_mass - loss, SMALLEST_LOG - 1)

    return refine(solve, c.size, lambda new, old: np.abs(new - old) - 2e-8, "the growth rate")


def retention(model: MovingPatch, c: Floats, terms: int | None = None) -> Floats:
    """Return the dominant eigenvalue of dispersal alone: λ for R0 = 1 and no harvest."""
    speeds, which = np.unique(c, return_inverse=True)
    if terms is not None:
        return truncated_radius(model, terms, speeds)[which]
    eigenvalues = np.zeros(speeds.size)
    possible = can_keep_up(model.kernel, speeds)
    if possible.any():
        eigenvalues[possible] = np.exp(_log_retention(model, speeds[possible]))
    return eigenvalues[which]
