"""How many fish are there in the long run, and how many are caught?"""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from climfish._checks import Floats, check_choice, plain
from climfish.patch._arguments import check_setting, check_stresses
from climfish.patch._mesh import Mesh
from climfish.patch._model import MovingPatch
from climfish.patch._policies import Policy
from climfish.patch._sweep import Sweep

Census = Literal["settlers", "adults"]


def census_index(census: Census) -> int:
    check_choice("census", census, ("settlers", "adults"))
    return int(census == "adults")


def biomass(
    model: MovingPatch,
    c: ArrayLike = 0.0,
    h: ArrayLike = 0.0,
    policy: Policy = None,
    *,
    census: Census = "settlers",
    terms: int | None = None,
) -> float | Floats:
    """Return the long-run biomass on the patch: exactly 0 if the population is lost.

    Across reserves it is the mean over generations. With an Allee effect it is the state reached
    from a full patch, which can be positive when λ is below 1. The relative error is below 1e-5,
    or 1e-3 with a policy, for λ from 1.001 up; nearer to 1 the absolute error stays as it is there.

    Parameters
    ----------
    model, c, h, policy
        As for `growth_rate`.
    census : {"settlers", "adults"}
        Integrate the settlers n, or R0 f(n): the density before harvest, on the scale of K.
    terms : int, optional
        Solve the separable equilibrium (Eqs. 5 and 6 of Fuller et al.) with this many terms.

    Examples
    --------
    >>> import climfish as cf
    >>> model = cf.MovingPatch(cf.Gaussian(0.5), R0=10, K=100)
    >>> cf.biomass(model, c=0.5, h=[0.5, 0.9]).round(3)
    array([10.931,  0.   ])
    """
    sweep = Sweep(model, check_setting(model, policy, terms), terms)
    speeds, rates, shape = check_stresses(c, h)
    stage = census_index(census)

    def total(mesh: Mesh, means: Floats) -> Floats:
        return means[:, stage, None] @ mesh.weights

    return plain(sweep.measure(speeds, rates, total, "the biomass").reshape(shape))


def harvest_yield(
    model: MovingPatch,
    c: ArrayLike = 0.0,
    h: ArrayLike = 0.0,
    policy: Policy = None,
    *,
    terms: int | None = None,
) -> float | Floats:
    """Return the long-run mean catch per generation from the whole patch.

    The catch is counted in the stage that is fished: adults, on the scale of R0 f(n), or settlers
    if the order is "harvest_first". Its accuracy is that of `biomass`, down to a catch of a
    thousandth of the adults.

    Parameters
    ----------
    model, c, h, policy, terms
        As for `biomass`.

    Examples
    --------
    >>> import climfish as cf
    >>> model = cf.MovingPatch(cf.Gaussian(0.5), R0=10, K=100)
    >>> round(cf.harvest_yield(model, h=0.5) / cf.biomass(model, h=0.5, census="adults"), 6)
    0.5
    """
    sweep = Sweep(model, check_setting(model, policy, terms), terms)
    speeds, rates, shape = check_stresses(c, h)

    def totals(mesh: Mesh, means: Floats) -> Floats:
        # The adults set a floor under the tolerance, for a catch that is nearly nothing.
        return np.asarray(means[:, 1:] @ mesh.weights * [1e-3, 1])

    return plain(sweep.measure(speeds, rates, totals, "the yield")[:, 1].reshape(shape))


def synergy(
    model: MovingPatch,
    c: ArrayLike = 0.0,
    h: ArrayLike = 0.0,
    policy: Policy = None,
    *,
    baseline: Literal["additive", "multiplicative", "worst_stressor"] = "additive",
    census: Census = "settlers",
    terms: int | None = None,
) -> float | Floats:
    """Return S, the biomass lost to both stresses beyond what each alone would predict.

    Positive S is synergy and negative S antagonism. Where the population is extinct, S only
    reflects the floor at zero: mask those cells with `biomass` before plotting.

    Parameters
    ----------
    model, c, h, policy, census, terms
        As for `biomass`.
    baseline : {"additive", "multiplicative", "worst_stressor"}
        The predicted biomass is ``B_h + B_c - B_0``, ``B_h B_c / B_0`` or ``min(B_h, B_c)``.

    Examples
    --------
    >>> import climfish as cf
    >>> model = cf.MovingPatch(cf.Gaussian(0.5), R0=10, K=100)
    >>> round(cf.synergy(model, c=0.5, h=0.5), 2)
    -5.97
    """
    check_choice("baseline", baseline, ("additive", "multiplicative", "worst_stressor"))
    speeds, rates, shape = check_stresses(c, h)

    def at(c: ArrayLike, h: ArrayLike) -> Floats:
        return np.asarray(biomass(model, c, h, policy, census=census, terms=terms))

    each_speed, which_speed = np.unique(speeds, return_inverse=True)
    each_rate, which_rate = np.unique(rates, return_inverse=True)
    neither, moved, fished = at(0, 0), at(each_speed, 0)[which_speed], at(0, each_rate)[which_rate]
    if baseline == "additive":
        predicted = fished + moved - neither
    elif baseline == "multiplicative":
        predicted = fished * moved / neither if neither else np.zeros_like(moved)
    else:
        predicted = np.minimum(fished, moved)
    excess = predicted - at(speeds, rates)
    if baseline != "worst_stressor":
        excess[(speeds == 0) | (rates == 0)] = 0  # one stress has nothing to interact with
    return plain(excess.reshape(shape))
