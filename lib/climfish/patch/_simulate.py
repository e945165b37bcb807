"""Following a population generation by generation."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from climfish._checks import Floats, check_array, check_integer
from climfish.patch._arguments import check_one_stress, check_setting, positions
from climfish.patch._cycles import reserve_covers
from climfish.patch._generation import Generation
from climfish.patch._mesh import Mesh
from climfish.patch._model import MovingPatch
from climfish.patch._policies import Policy, Reserves
from climfish.patch._refine import Cells, base_nodes, mesh_at, refine

MOST_GENERATIONS = 1_000_000
MOST_VALUES = 30_000_000
COVERS_AT_ONCE = 256
STARTING_CELLS = 2**15

Initial = ArrayLike | Callable[[Floats], ArrayLike]


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The result of `simulate`. Generation 0 is the starting state.

    Any leading axes of `recruitment_factors` come first in the last four arrays.

    Attributes
    ----------
    x : array
        Positions relative to the centre of the patch.
    centre : array
        Where that centre is on the coast, in each generation.
    settlers : array
        Settler density by generation and position.
    biomass, adult_biomass, catch : array
        Totals on the patch in each generation: of n, of R0 f(n), and of the harvest.

    Examples
    --------
    >>> import climfish as cf
    >>> run = cf.simulate(cf.MovingPatch(cf.Gaussian(0.5), R0=10), c=0.5, generations=4)
    >>> run.settlers.shape, run.centre
    ((5, 201), array([0. , 0.5, 1. , 1.5, 2. ]))
    """

    x: Floats
    centre: Floats
    settlers: Floats
    biomass: Floats
    adult_biomass: Floats
    catch: Floats


def simulate(
    model: MovingPatch,
    c: float = 0.0,
    h: float = 0.0,
    policy: Policy = None,
    *,
    generations: int = 100,
    initial: Initial | None = None,
    recruitment_factors: ArrayLike | None = None,
    points: int | None = None,
) -> Trajectory:
    """Run the model forward from a starting density.

    The mesh is refined until it changes the biomass, over the first 100 generations, by less than
    4e-5 of its peak (4e-4 with a policy or a starting shape). With your own recruitment, which may
    be chaotic, only 25 generations are compared. At most 30 million values are kept.

    Parameters
    ----------
    model, c, h, policy
        As for `growth_rate`, with a single `c` and `h`.
    generations : int
        How many steps to take.
    initial : float, array or callable, optional
        The starting settler density: one value, values evenly spaced from -L/2 to L/2, or a
        function of an array of positions. The default is K everywhere. A shape may have jumps:
        it is read at 32,768 points.
    recruitment_factors : array, optional
        Good and bad years: the settlers of generation t + 1 are multiplied by entry t of the last
        axis. An array of shape (replicates, generations) runs all the replicates at once.
    points : int, optional
        How many positions to keep; 0 keeps only the totals.

    Examples
    --------
    >>> import climfish as cf
    >>> model = cf.MovingPatch(cf.Gaussian(0.5), R0=10, K=100)
    >>> cf.simulate(model, c=0.5, h=0.5, generations=30).biomass[[0, 1, 30]].round(2)
    array([100.  ,  21.31,  10.93])
    """
    policy = check_setting(model, policy)
    (speed, rate), x = check_one_stress(c, h), positions(model, points, fewest=0)
    generations = check_integer("generations", generations, at_least=0, at_most=MOST_GENERATIONS)
    given = np.ones(generations) if recruitment_factors is None else recruitment_factors
    factors = check_array("recruitment_factors", given, at_least=0)
    if factors.shape[-1:] != (generations,) or 0 in factors.shape[:-1]:
        raise ValueError(
            f"recruitment_factors must have {generations} entries, one per generation, "
            f"along its last axis, got shape {factors.shape}"
        )
    shape = (*factors.shape[:-1], generations + 1)
    factors = factors.reshape(int(np.prod(shape[:-1])), generations)
    if (values := np.prod(shape) * (x.size + 3)) > MOST_VALUES:
        raise ValueError(
            f"a simulation can keep at most {MOST_VALUES:,} values, got {values:,}: "
            "use fewer generations or replicates, or points=0"
        )
    start = _starting_density(model, initial)
    nodes = base_nodes(model.L, model.kernel._scale)
    shaped = not (initial is None or np.isscalar(initial))
    tolerance = 4e-4 if policy or shaped else 4e-5
    compared = 100 if model.recruitment is None else 25

    def run(level: int, factors: Floats) -> tuple[Mesh, Iterator[tuple[Floats, Floats]]]:
        mesh = mesh_at(model.L, nodes, level + 1)
        step = Generation.build(model, mesh, speed, rate, policy, None)
        # Polynomials would ring at a jump, so the starting shape is fished on fine cells.
        first = replace(step, mesh=Mesh(model.L, STARTING_CELLS, 1)) if shaped else step
        return mesh, _generations(first, step, policy, speed[0], start(first.mesh.x), factors)

    def trial(level: int, cells: Cells) -> Floats:
        states = run(level, factors[:1, :compared])[1]
        return np.array([[level, *(totals[0, 0] for _, totals in states)]])

    def disagreement(new: Floats, old: Floats) -> Floats:
        return np.asarray(np.abs(new - old)[:, 1:].max(axis=1) - tolerance * new[:, 1:].max())

    mesh, states = run(int(refine(trial, 1, disagreement, "the simulation")[0, 0]), factors)
    settlers = np.empty((len(factors), generations + 1, x.size))
    totals = np.empty((3, len(factors), generations + 1))
    to_points = mesh.evaluate(np.eye(mesh.size), x)
    for generation, (density, total) in enumerate(states):
        totals[..., generation] = total
        settlers[:, generation] = np.maximum(density @ to_points, 0)
    settlers[:, 0] = start(x)
    centre = speed[0] * np.arange(generations + 1)
    totals = np.maximum(totals, 0).reshape(3, *shape)
    return Trajectory(x, centre, settlers.reshape(*shape, x.size), *totals)


def _starting_density(model: MovingPatch, initial: Initial | None) -> Callable[[Floats], Floats]:
    def density(x: Floats) -> Floats:
        given = initial(x) if callable(initial) else model.K if initial is None else initial
        values = np.atleast_1d(check_array("initial", given, at_least=0))
        if callable(initial) and values.shape == x.shape:
            return values
        if values.ndim > 1 or not values.size or (callable(initial) and values.size > 1):
            raise ValueError(
                f"initial must give one density for each position, got shape {values.shape}"
            )
        return np.interp(x, np.linspace(-model.L / 2, model.L / 2, values.size), values)

    return density


def _generations(
    first: Generation, step: Generation, policy: Policy, c: float, start: Floats, factors: Floats
) -> Iterator[tuple[Floats, Floats]]:
    """Yield each generation's settlers on the mesh, and totals of settlers, adults and catch."""

    def covers(mesh: Mesh, generations: range) -> Iterator[Floats | None]:
        for skip in range(0, len(generations), COVERS_AT_ONCE):
            coming = np.array(generations[skip : skip + COVERS_AT_ONCE])
            if isinstance(policy, Reserves):
                yield from reserve_covers(policy, mesh, c * coming)[:, None]
            else:
                yield from [None] * coming.size

    adults, catch, breeders = first.fish(start[None], next(covers(first.mesh, range(1))))
    totals = np.stack([start[None], adults, catch]) @ first.mesh.weights
    if first is not step:
        start, breeders = step.mesh.absorb(start), step.mesh.absorb(breeders[0])[None]
    yield start[None], totals
    later = covers(step.mesh, range(1, factors.shape[1] + 1))
    for factor, cover in zip(factors.T, later, strict=True):
        settlers = step.disperse(breeders) * factor[:, None]
        adults, catch, breeders = step.fish(settlers, cover)
        yield settlers, np.stack([settlers, adults, catch]) @ step.mesh.weights
