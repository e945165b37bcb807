"""Where on the patch are the fish?"""

from typing import NamedTuple

import numpy as np

from climfish._checks import Floats
from climfish.patch._arguments import check_one_stress, check_setting, positions
from climfish.patch._biomass import Census, census_index
from climfish.patch._mesh import Mesh
from climfish.patch._model import MovingPatch
from climfish.patch._operator import can_keep_up, dominant_pairs
from climfish.patch._policies import Policy
from climfish.patch._refine import Cells, base_nodes, mesh_at, refine
from climfish.patch._sweep import Sweep

PROFILE_TOLERANCE = 2e-4  # of the peak, between two meshes


class Profile(NamedTuple):
    """A density along the patch. It unpacks as ``x, density``.

    Examples
    --------
    >>> import climfish as cf
    >>> x, density = cf.equilibrium(cf.MovingPatch(cf.Gaussian(0.5), R0=10), points=3)
    >>> x
    array([-0.5,  0. ,  0.5])
    """

    x: Floats
    """Positions relative to the centre of the patch, evenly spaced from -L/2 to L/2."""
    density: Floats
    """The density at each position."""


def eigenfunction(model: MovingPatch, c: float = 0.0, *, points: int | None = None) -> Profile:
    """Return the shape that a rare population takes, scaled to integrate to 1.

    This is the eigenfunction that goes with `growth_rate`, to 1e-3 of its peak. Proportional
    harvest does not change it.

    Parameters
    ----------
    model : MovingPatch
        The population and its patch.
    c : float
        Distance that the patch moves in a generation.
    points : int, optional
        How many positions to return. The default is enough for a smooth plot.

    Examples
    --------
    The fish pile up at the trailing edge:

    >>> import climfish as cf
    >>> cf.eigenfunction(cf.MovingPatch(cf.Gaussian(0.5), R0=10), c=0.5, points=3).density.round(2)
    array([1.49, 1.02, 0.42])
    """
    check_setting(model)
    speed, x, kernel = check_one_stress(c, 0)[0], positions(model, points), model.kernel
    if not can_keep_up(kernel, speed)[0]:
        raise ValueError(f"c must be slow enough for some larvae to keep up, got {c}")
    tilt, spread = kernel._tilt(speed, model.L)
    nodes = base_nodes(model.L, min(kernel._scale, spread[0]))

    def solve(level: int, cells: Cells) -> Floats:
        mesh = mesh_at(model.L, nodes, level + 1)
        _, kept, vectors = dominant_pairs(kernel, mesh, speed, tilt)

        def untilted(at: Floats) -> Floats:
            return mesh.evaluate(vectors, at) * np.exp(-tilt * at - np.abs(tilt) * model.L / 2)

        total = mesh.project(untilted(mesh.samples)) @ mesh.weights
        return np.where(np.isnan(kept), np.nan, untilted(np.append(x, lookout)) / total)

    def disagreement(new: Floats, old: Floats) -> Floats:
        return np.asarray(np.abs(new - old).max(axis=1) - PROFILE_TOLERANCE * new.max(axis=1))

    lookout = positions(model, None)  # so that the peak is seen, however few points are asked for
    density = refine(solve, 1, disagreement, "the eigenfunction")[0, : x.size]
    return Profile(x, np.maximum(density, 0))


def equilibrium(
    model: MovingPatch,
    c: float = 0.0,
    h: float = 0.0,
    policy: Policy = None,
    *,
    census: Census = "settlers",
    terms: int | None = None,
    points: int | None = None,
) -> Profile:
    """Return the travelling pulse: the long-run density along the patch, to 1e-3 of its peak.

    Across reserves the pulse never stops changing, and this is its mean over generations.

    Parameters
    ----------
    model, c, h, policy, census, terms
        As for `biomass`, with a single `c` and `h`.
    points : int, optional
        How many positions to return. The default is enough for a smooth plot.

    Examples
    --------
    >>> import climfish as cf
    >>> model = cf.MovingPatch(cf.Gaussian(0.5), R0=10, K=100)
    >>> cf.equilibrium(model, c=0.5, h=0.5, points=3).density.round(1)
    array([15.5, 11.3,  4.9])
    """
    sweep = Sweep(model, check_setting(model, policy, terms), terms)
    (speed, rate), x, stage = check_one_stress(c, h), positions(model, points), census_index(census)

    def along(mesh: Mesh, means: Floats) -> Floats:
        return mesh.evaluate(means[:, stage], x)

    return Profile(x, sweep.measure(speed, rate, along, "the equilibrium", PROFILE_TOLERANCE)[0])
