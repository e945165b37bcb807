"""Kernels written as sums of products, k(x - y) = Σ a_n(x) a_n(y)."""

import numpy as np
from scipy.special import gammaln, xlogy

from climfish._checks import Floats, check_integer, check_number
from climfish.patch._arguments import check_setting
from climfish.patch._kernels import Gaussian, Kernel, Sinusoidal
from climfish.patch._mesh import Mesh
from climfish.patch._model import MovingPatch
from climfish.patch._refine import Cells, base_nodes, mesh_at, refine


def _factors(kernel: Kernel, terms: int, x: Floats) -> Floats:
    """Evaluate a_n(x), with n on a new last axis."""
    x = x[..., None]
    if isinstance(kernel, Sinusoidal):
        waves = np.concatenate([np.cos(kernel.w * x), np.sin(kernel.w * x)], axis=-1)
        return np.asarray(np.sqrt(kernel.w / 2) * waves[..., : int(terms)])
    assert isinstance(kernel, Gaussian)
    n, z = np.arange(terms), np.clip(x / kernel.sigma, -1e6, 1e6)
    size = np.exp(xlogy(n, np.abs(z)) - z**2 / 2 - gammaln(n + 1) / 2)
    return np.asarray(np.where(z < 0, (-1) ** n, 1) * size * np.sqrt(kernel.density(0)))


def fastest_separable(model: MovingPatch) -> float:
    """Return the greatest speed at which the expansion holds."""
    return model.kernel.reach - model.L if isinstance(model.kernel, Sinusoidal) else np.inf


def _halves(model: MovingPatch, terms: int, mesh: Mesh, c: Floats) -> tuple[Floats, Floats]:
    """Return a_n at the nodes, and the weights that integrate against a_n(y - c)."""
    if np.abs(c).max() > fastest_separable(model):
        raise ValueError(
            "terms needs L + |c| within the sinusoidal kernel's reach of "
            f"{fastest_separable(model) + model.L:g}, got {model.L + np.abs(c).max():g}"
        )
    sources = _factors(model.kernel, terms, mesh.x - c[:, None]).swapaxes(1, 2) * mesh.weights
    return _factors(model.kernel, terms, mesh.x), sources


def truncated_matrices(model: MovingPatch, terms: int, mesh: Mesh, c: Floats) -> Floats:
    """Return, for each speed, the dispersal matrix of the kernel cut to `terms` terms."""
    halves = (_halves(model, terms, mesh, speed) for speed in c[:, None])
    return np.concatenate([destinations @ sources for destinations, sources in halves])


def truncated_radius(model: MovingPatch, terms: int, c: Floats) -> Floats:
    """Return the largest modulus among the eigenvalues of the truncated kernel."""

    def radius(mesh: Mesh, speed: Floats) -> float:
        destinations, (sources,) = _halves(model, terms, mesh, speed)
        # Both products have the same non-zero eigenvalues: take the smaller.
        matrix = sources @ destinations if terms < mesh.size else destinations @ sources
        return float(np.abs(np.linalg.eigvals(matrix)).max())

    def solve(level: int, cells: Cells) -> Floats:
        mesh = mesh_at(model.L, 2 * base_nodes(model.L, model.kernel._scale), level)
        return np.array([radius(mesh, speed) for speed in c[cells, None]])

    def agree(new: Floats, old: Floats) -> Floats:
        return np.abs(new - old) - 1e-8 * new - 1e-14

    return refine(solve, c.size, agree, f"the growth rate with {terms} terms", levels=4)


def separable_matrix(model: MovingPatch, c: float = 0.0, *, terms: int) -> Floats:
    """Return the matrix of the separable expansion, ``A[n, k] = ∫ a_n(x) a_k(x - c) dx``.

    Its dominant eigenvalue, times R0 (1 - h), is ``growth_rate(model, c, h, terms=terms)``.

    Parameters
    ----------
    model : MovingPatch
        With a Gaussian kernel, or a sinusoidal one whose reach is at least L + abs(c).
    c : float
        Distance that the patch moves in a generation.
    terms : int
        How many terms to keep, up to 2000. The sinusoidal kernel has only two.

    Examples
    --------
    >>> import climfish as cf
    >>> cf.separable_matrix(cf.MovingPatch(cf.Gaussian(0.5), R0=10), c=0.2, terms=2).round(4)
    array([[ 0.5024, -0.1318],
           [ 0.0285,  0.0814]])
    """
    check_setting(model, terms=check_integer("terms", terms, at_least=1, at_most=2000))
    # The integrands are analytic and vary over a dispersal distance, so this is exact to rounding.
    mesh = Mesh(model.L, 4 + int(model.L / model.kernel._scale), 12)
    destinations, sources = _halves(model, terms, mesh, np.array([check_number("c", c)]))
    return np.asarray((sources[0] @ destinations).T)
