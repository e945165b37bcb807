"""Dispersal and the shift of the patch, as a matrix on a mesh."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from climfish._checks import Floats
from climfish.patch._kernels import Kernel
from climfish.patch._mesh import Mesh, basis, gauss_points, gauss_rule


@cache
def _overlaps(order: int) -> tuple[Floats, Floats]:
    """Return Legendre coefficients of the overlap of two basis polynomials, slid up to a panel.

    The first table is for sliding forward and the second for sliding back.
    """
    at = gauss_rule(2 * order)[0]
    slide = (at + 1)[:, None]
    x, weights = gauss_points(np.hstack([slide - 1, np.ones_like(slide)]), order)
    x, weights = x[:, 0], weights[:, 0]
    overlap = np.einsum("sm,smi,smj->sij", weights, basis(order, x), basis(order, x - slide))
    fit = np.linalg.inv(legendre.legvander(at, 2 * order - 1))
    forward = np.tensordot(fit, overlap, axes=1)
    back = np.tensordot(fit, overlap[::-1].transpose(0, 2, 1), axes=1)
    node_weights = gauss_rule(order)[1][:, None]
    return forward / node_weights, back / node_weights


def tilted_matrices(kernel: Kernel, mesh: Mesh, c: Floats, tilt: Floats) -> tuple[Floats, Floats]:
    """Return Galerkin matrices of k(x + c - y) exp(tilt (x - y)), scaled to unit kernel mass.

    Also returns the logarithm of each mass. The kernel is integrated piece by piece between its
    breaks, so that no cusp, cut-off or value of c has to meet a node.
    """
    panels, order = mesh.panels, mesh.order
    grid = np.tile(mesh.width * np.arange(-panels, panels + 1), (c.size, 1))
    breaks = np.clip(kernel._breaks - c[:, None], grid[:, :1], grid[:, -1:])
    jump, weights = gauss_points(np.sort(np.hstack([grid, breaks])), 2 * order + 4)
    with np.errstate(over="ignore"):
        log_density = kernel._log_density(c[:, None, None] + jump) + tilt[:, None, None] * jump
    log_density[(weights == 0) | np.isposinf(log_density)] = -np.inf
    log_peak = np.maximum(log_density.max(axis=(1, 2)), -1e4)
    mass = weights * np.exp(log_density - log_peak[:, None, None])
    total = np.maximum(mass.sum(axis=(1, 2)), np.finfo(float).tiny)

    along = jump / mesh.width + panels
    interval = np.clip(along.mean(axis=-1).astype(int), 0, 2 * panels - 1)
    shapes = legendre.legvander(2 * (along - interval[..., None]) - 1, 2 * order - 1)
    moments = np.zeros((c.size, 2 * panels, 2 * order))
    pieces = np.einsum("cpm,cpmk->cpk", mass / total[:, None, None], shapes)
    np.add.at(moments, (np.arange(c.size)[:, None], interval), pieces)

    forward, back = _overlaps(order)
    blocks = np.tensordot(moments[:, 1:], forward, 1) + np.tensordot(moments[:, :-1], back, 1)
    apart = np.subtract.outer(np.arange(panels), np.arange(panels)) + panels - 1
    matrices = blocks[:, apart].swapaxes(2, 3).reshape(c.size, mesh.size, mesh.size)
    # Subnormal numbers slow every later product tenfold.
    matrices[np.abs(matrices) < 1e-150] = 0
    return matrices, log_peak + np.log(total)


def dispersal_matrices(kernel: Kernel, mesh: Mesh, c: Floats) -> Floats:
    """Return, for each speed, the matrix that takes breeding adults to the next settlers."""
    matrices, log_mass = tilted_matrices(kernel, mesh, c, np.zeros_like(c))
    matrices *= np.exp(log_mass)[:, None, None]
    return matrices
