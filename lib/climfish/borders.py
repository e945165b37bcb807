"""A stock that moves from one jurisdiction into the next, with rules that follow years late."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from climfish._checks import (
    Floats,
    check_array,
    check_choice,
    check_integer,
    check_number,
    check_type,
    plain,
)
from climfish.patch import MovingPatch, Threshold, biomass, equilibrium
from climfish.patch._arguments import check_setting, positions
from climfish.patch._dispersal import dispersal_matrices
from climfish.patch._generation import Generation
from climfish.patch._mesh import Mesh
from climfish.patch._refine import Cells, base_nodes, batches, mesh_at, refine

__all__ = ["Border", "cross_border", "Crossing", "longest_wait"]

MOST_GENERATIONS = 1000
MOST_VALUES = 10_000_000
SEARCH_STEPS = (32, 8, 8)  # across the horizon, then twice within the first step that fails


@dataclass(frozen=True, kw_only=True)
class Border:
    """Two jurisdictions that both aim at the harvest rate `h`, and what each does while it waits.

    Parameters
    ----------
    h : float
        The share of the fish that up-to-date rules take in a generation.
    open_rate : float
        The most that a fleet can take in a generation, from `h` to 1. Unregulated boats take this
        share, and so do boats with a quota too large to fill.
    generation_years : float
        Years in a generation.
    old : {"quota", "catch_up", "rate"}
        The jurisdiction that the fish leave. Its advice is `h` times the fish in its waters, and
        its quota the highest advice of the last D years. With "catch_up" a cut waits D years and
        then goes to the latest advice, as in `Management`. A rate of `h` is never out of date.
    new : {"open", "closed", "managed", "shared"}
        The one that they enter. For D years after the first arrivals it fishes at `open_rate`, at
        0 or at `h`, and then at `h`. With "shared", the `old` rule covers the whole stock for
        good, and the catch is divided by where the fish are now.
    threshold : float
        With ``new="open"``, the unregulated boats leave this adult density, as in `Threshold`.
    distance : float
        Kilometres from the front of the patch to the border, before the patch starts to move.

    Examples
    --------
    >>> from climfish.borders import Border
    >>> Border(h=0.3, open_rate=0.8, generation_years=7, new="closed").old
    'quota'
    """

    h: float
    open_rate: float
    generation_years: float
    old: Literal["quota", "catch_up", "rate"] = "quota"
    new: Literal["open", "closed", "managed", "shared"] = "open"
    threshold: float = 0.0
    distance: float = 0.0

    def __post_init__(self) -> None:
        h = check_number("h", self.h, at_least=0, at_most=1)
        checked = {
            "h": h,
            "open_rate": check_number("open_rate", self.open_rate, at_least=h, at_most=1),
            "generation_years": check_number("generation_years", self.generation_years, above=0),
            "threshold": check_number("threshold", self.threshold, at_least=0),
            "distance": check_number("distance", self.distance, at_least=0),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        check_choice("old", self.old, ("quota", "catch_up", "rate"))
        check_choice("new", self.new, ("open", "closed", "managed", "shared"))
        if self.threshold and self.new != "open":
            raise ValueError(f"threshold must be 0 unless new is 'open', got {self.threshold:g}")


@dataclass(frozen=True, eq=False)
class Crossing:
    """The result of `cross_border`. Generation 0 is the stock at rest.

    The axes of `velocity` and `delay` come first in the last five arrays.

    Attributes
    ----------
    year : array
        When each generation begins. Generation 1, the first to have moved, begins in year 0.
    x : array
        Positions relative to the centre of the patch.
    settlers : array
        Settler density by generation and position.
    biomass, quota, old_catch, new_catch : array
        Totals in each generation: the settlers, the catch that the `old` rule allows, and the
        catch on each side of the border.

    Examples
    --------
    >>> import climfish as cf
    >>> from climfish.borders import Border, cross_border
    >>> model = cf.MovingPatch(cf.Laplace(73), R0=2.86, K=1, L=1000)
    >>> border = Border(h=0.3, open_rate=0.8, generation_years=7)
    >>> run = cross_border(model, border, velocity=100, delay=[0, 20], generations=3)
    >>> run.year, run.settlers.shape
    (array([-7.,  0.,  7., 14.]), (2, 4, 201))
    """

    year: Floats
    x: Floats
    settlers: Floats
    biomass: Floats
    quota: Floats
    old_catch: Floats
    new_catch: Floats


def cross_border(
    model: MovingPatch,
    border: Border,
    velocity: ArrayLike,
    delay: ArrayLike = 0.0,
    *,
    generations: int = 100,
    points: int | None = None,
) -> Crossing:
    """Start a stock at rest, in equilibrium with the harvest rate h, and move it over the border.

    The mesh is refined until it changes no total by more than 1e-3 of the starting biomass.
    At most 10 million values are kept.

    Parameters
    ----------
    model : MovingPatch
        With lengths in kilometres.
    border : Border
    velocity, delay : float or array
        Climate velocity in km per decade, above 0, and the delay D in years. They broadcast.
    generations : int
        How many steps to take: at most 1000.
    points : int, optional
        How many positions to keep; 0 keeps only the totals.

    Examples
    --------
    >>> import climfish as cf
    >>> from climfish.borders import Border, cross_border
    >>> model = cf.MovingPatch(cf.Laplace(73), R0=2.86, K=1, L=1000)
    >>> border = Border(h=0.3, open_rate=0.8, generation_years=7)
    >>> cross_border(model, border, velocity=100, delay=[0, 50]).biomass.min(axis=-1).round()
    array([368.,  19.])
    """
    speeds, generations = _check_journey(model, border, velocity, generations)
    waits = check_array("delay", delay, at_least=0) / border.generation_years
    x = positions(model, points, fewest=0)
    try:
        shape = np.broadcast_shapes(speeds.shape, waits.shape)
    except ValueError:
        raise ValueError(
            f"velocity and delay must broadcast together, got shapes {speeds.shape} and "
            f"{waits.shape}: for a grid, pass velocity[:, None] and delay"
        ) from None
    kept = (generations + 1) * (4 + x.size)
    _check_size(kept * np.prod(shape, dtype=float), "velocities, delays, generations or points")
    speeds, waits = (np.broadcast_to(values, shape).ravel() for values in (speeds, waits))
    start = _at_rest(model, border)

    def solve(level: int, cells: Cells) -> Floats:
        mesh = _mesh(model, level)
        to_points = mesh.evaluate(np.eye(mesh.size), x)
        paths = np.empty((cells.size, generations + 1, 4 + x.size))
        for rows in batches(np.full(cells.size, mesh.size**2)):
            c, wait = speeds[cells[rows]], waits[cells[rows], None]
            states = _journey(model, border, mesh, start(mesh.x), c, wait, generations)
            for t, (settlers, totals) in enumerate(states):
                paths[rows, t] = np.column_stack([*totals, settlers @ to_points])
        return np.maximum(paths, 0)

    def disagreement(new: Floats, old: Floats) -> Floats:
        return np.asarray(np.abs(new - old)[..., :4].max(axis=(1, 2)) - 1e-3 * new[:, 0, 0])

    paths = refine(solve, speeds.size, disagreement, "the crossing")
    paths = paths.reshape(*shape, generations + 1, 4 + x.size)
    year = border.generation_years * np.arange(-1.0, generations)
    return Crossing(year, x, paths[..., 4:], *np.moveaxis(paths[..., :4], -1, 0))


def longest_wait(
    model: MovingPatch,
    border: Border,
    velocity: ArrayLike,
    *,
    floor: float = 0.05,
    generations: int = 100,
) -> float | Floats:
    """Return the delay, in years, at which the stock first fails.

    The answer is NaN if it fails even with no delay, within the horizon or in the long run. It is
    infinite if it survives every delay up to the horizon. The search narrows to 1/2048 of the
    horizon and interpolates, on meshes refined until two agree to a fiftieth of a generation. It
    can miss a band of failing delays narrower than 1/32 of the horizon.

    Parameters
    ----------
    model, border, velocity
        As for `cross_border`.
    floor : float
        The stock fails if its biomass ever falls to this share of the unfished biomass at rest.
        Brown et al. (2012) call 0.05 a collapse, and close the fishery at 0.2.
    generations : int
        The horizon. Allow for the whole crossing, which takes L / c generations.

    Examples
    --------
    >>> import climfish as cf
    >>> from climfish.borders import Border, longest_wait
    >>> model = cf.MovingPatch(cf.Laplace(73), R0=2.86, K=1, L=1000)
    >>> border = Border(h=0.3, open_rate=0.8, generation_years=7)
    >>> longest_wait(model, border, velocity=[50, 100, 200]).round()
    array([65., 41., nan])
    """
    speeds, generations = _check_journey(model, border, velocity, generations)
    share = check_number("floor", floor, above=0, at_most=1)
    _check_size(speeds.size * (generations + 1) * SEARCH_STEPS[0], "velocities or generations")
    least = share * biomass(model)
    viable = np.asarray(biomass(model, speeds, border.h)) > least
    start = _at_rest(model, border)

    def search(mesh: Mesh, c: Floats) -> Floats:
        safe, step, rows = np.zeros(c.size), float(generations), np.arange(c.size)
        margins = []
        for steps in SEARCH_STEPS:
            step /= steps
            waits = safe[:, None] + step * np.arange(steps + 1)
            states = _journey(model, border, mesh, start(mesh.x), c, waits, generations)
            margin = np.min([totals[0] for _, totals in states], axis=0) - least
            margins.append(margin.reshape(waits.shape))
            last_safe = np.maximum(np.argmax(margins[-1] <= 0, axis=1) - 1, 0)
            safe = waits[rows, last_safe]
        above, below = margins[-1][rows, last_safe], margins[-1][rows, last_safe + 1]
        wait = safe + step * above / np.where(above > below, above - below, np.inf)
        fails = margins[0] <= 0
        return np.select([fails[:, 0], fails.any(axis=1)], [np.nan, wait], np.inf)

    def solve(level: int, cells: Cells) -> Floats:
        mesh, c = _mesh(model, level), speeds[viable][cells]
        cost = mesh.size * (mesh.size + 8 * SEARCH_STEPS[0])
        return np.concatenate([search(mesh, c[rows]) for rows in batches(np.full(c.size, cost))])

    def disagreement(new: Floats, old: Floats) -> Floats:
        return np.asarray(~np.isclose(new, old, rtol=0, atol=0.02, equal_nan=True), float)

    waits = np.full(speeds.shape, np.nan)
    waits[viable] = refine(solve, int(viable.sum()), disagreement, "the longest wait")
    return plain(waits * border.generation_years)


def _check_journey(
    model: MovingPatch, border: Border, velocity: ArrayLike, generations: int
) -> tuple[Floats, int]:
    """Return the speeds in kilometres per generation, and the horizon."""
    check_setting(model)
    check_type("border", border, Border, "a Border")
    speeds = np.asarray(check_array("velocity", velocity, above=0) * border.generation_years / 10)
    return speeds, check_integer("generations", generations, at_least=1, at_most=MOST_GENERATIONS)


def _check_size(values: float, fewer: str) -> None:
    if values > MOST_VALUES:
        raise ValueError(
            f"a call can hold at most {MOST_VALUES:,} values, got {values:,.0f}: use fewer {fewer}"
        )


def _at_rest(model: MovingPatch, border: Border) -> CubicSpline:
    profile = equilibrium(model, h=border.h)
    return CubicSpline(profile.x, profile.density)


def _mesh(model: MovingPatch, level: int) -> Mesh:
    return mesh_at(model.L, base_nodes(model.L, model.kernel._scale), level + 1)


def _late_quota(advice: Floats, waits: Floats) -> Floats:
    """Return the highest advice within each wait, averaged over the latest generation's years."""
    highest = np.maximum.accumulate(advice[::-1])
    whole, part = np.divmod(np.minimum(waits, len(advice) - 1), 1)
    back, rows = whole.astype(int), np.arange(waits.size)
    return np.asarray((1 - part) * highest[back, rows] + part * highest[back + (part > 0), rows])


def _catch_up(advice: Floats, held: Floats, waited: Floats, waits: Floats) -> tuple[Floats, ...]:
    """Eq. 8 of Brown et al. for a whole generation: its mean quota, its last, and the counter."""
    left = np.where(advice < held, waits - waited, 0)
    hold = left >= 1
    mean = advice + np.clip(left, 0, 1) * (held - advice)
    return mean, np.where(hold, held, advice), (waited + 1) * hold


def _journey(
    model: MovingPatch,
    border: Border,
    mesh: Mesh,
    start: Floats,
    c: Floats,
    waits: Floats,
    generations: int,
) -> Iterator[tuple[Floats, Floats]]:
    """Yield each generation's settlers, and totals of settlers, quota, old catch and new catch.

    `waits` is in generations, with a row for each speed. Results have a row for each of its cells.
    """
    h, grid, waits = border.h, waits.shape, waits.ravel()
    moves = dispersal_matrices(model.kernel, mesh, c).swapaxes(1, 2)
    managed = Generation.build(model, mesh, c[:1], np.array([h]), None, None)
    rate = np.array([{"open": border.open_rate, "closed": 0.0}.get(border.new, h)])
    policy = Threshold(border.threshold) if border.threshold else None
    waiting = Generation.build(model, mesh, c[:1], rate, policy, None)
    arrival = np.repeat(border.distance // c + 1, grid[1])

    def behind(cover: Floats, density: Floats) -> Floats:
        """Mask a density to the old jurisdiction. All the delays of a speed share one cover."""
        panels = mesh.by_panel(density.reshape(*grid, -1)).transpose(0, 2, 3, 1)
        return np.asarray((cover @ panels).transpose(0, 3, 1, 2).reshape(density.shape))

    settlers, advice = np.tile(start, (waits.size, 1)), np.empty((generations + 1, waits.size))
    held, waited = np.zeros((2, waits.size))
    for t in range(generations + 1):
        line = model.L / 2 + border.distance - c * t
        cover = mesh.cover_between(np.array(-model.L / 2), line[:, None, None])
        old_weights = behind(cover, np.ones_like(settlers)) * mesh.weights
        adults, catch, _ = managed.fish(settlers)
        surveyed = mesh.weights if border.new == "shared" else old_weights
        quota = advice[t] = np.maximum((catch * surveyed).sum(1), 0)
        if border.old == "quota":
            quota = _late_quota(advice[: t + 1], waits)
        elif border.old == "catch_up":
            quota, held, waited = _catch_up(advice[t], held, waited, waits)
        # The advice is what the rate h would catch, so the quota needs h * quota / advice.
        needed = np.minimum(h * quota, border.open_rate * advice[t]) / np.maximum(advice[t], 1e-300)
        _, old_catch, old_breeders = replace(managed, rates=needed[:, None]).fish(settlers)
        late = np.clip(waits - (t - arrival), 0, 1)[:, None]  # the share of this generation
        catch = catch + late * (waiting.fish(settlers)[1] - catch)
        if border.new == "shared":
            catch = old_catch
        catches = (old_catch * old_weights).sum(1), (catch * (mesh.weights - old_weights)).sum(1)
        yield settlers, np.stack([settlers @ mesh.weights, quota, *catches])
        fished_first = model.order == "harvest_first"
        breeders = model._adults(settlers - catch) if fished_first else adults - catch
        breeders += behind(cover, old_breeders - breeders)
        settlers = (breeders.reshape(*grid, -1) @ moves).reshape(settlers.shape)
