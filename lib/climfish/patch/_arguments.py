"""Checks on the arguments that the public functions share."""

import numpy as np
from numpy.typing import ArrayLike

from climfish._checks import Floats, check_array, check_integer, check_number, check_type
from climfish.patch._kernels import Gaussian, Sinusoidal
from climfish.patch._model import MovingPatch
from climfish.patch._policies import Policy, Reserves, Threshold

MOST_CELLS = 2_000_000
MOST_TERMS = 10_000
MOST_POINTS = 100_001
LONGEST_PATCH_WITH_RESERVES = 200  # in dispersal distances


def check_setting(model: MovingPatch, policy: Policy = None, terms: int | None = None) -> Policy:
    """Check that the three go together. Return the policy, or None if it restricts nothing."""
    check_type("model", model, MovingPatch, "a MovingPatch")
    check_type("policy", policy, (Threshold, Reserves, type(None)), "a Threshold, Reserves or None")
    if terms is not None:
        check_integer("terms", terms, at_least=1, at_most=MOST_TERMS)
        check_type(
            "kernel", model.kernel, (Gaussian, Sinusoidal), "Gaussian or Sinusoidal to use terms"
        )
    if isinstance(policy, Threshold) and policy.density == 0:
        return None
    if isinstance(policy, Reserves):
        if policy.width == 0 and policy.edge_share == 0:
            return None
        ratio = model.L / model.kernel._scale
        if ratio > LONGEST_PATCH_WITH_RESERVES * (1 + 1e-9):
            raise ValueError(
                f"L/d must be at most {LONGEST_PATCH_WITH_RESERVES} with reserves, got {ratio:.6g}"
            )
    return policy


def check_stresses(c: ArrayLike, h: ArrayLike) -> tuple[Floats, Floats, tuple[int, ...]]:
    """Broadcast c against h. Return both as flat arrays of cells, and the shape to restore."""
    speeds, rates = check_array("c", c), check_array("h", h, at_least=0, at_most=1)
    try:
        both = np.broadcast(speeds, rates)
    except ValueError:
        raise ValueError(
            f"c and h must broadcast together, got shapes {speeds.shape} and {rates.shape}: "
            "for a grid, pass c[:, None] and h"
        ) from None
    if both.size > MOST_CELLS:
        raise ValueError(f"c and h must make at most {MOST_CELLS:,} cells, got {both.size:,}")
    shape = both.shape
    return np.broadcast_to(speeds, shape).ravel(), np.broadcast_to(rates, shape).ravel(), shape


def check_one_stress(c: float, h: float) -> tuple[Floats, Floats]:
    """Return a single c and h as a sweep of one cell."""
    return check_stresses(check_number("c", c), check_number("h", h, at_least=0, at_most=1))[:2]


def positions(model: MovingPatch, points: int | None, fewest: int = 2) -> Floats:
    """Return evenly spaced positions across the patch: by default, enough for a smooth plot."""
    if points is None:
        points = 1 + 2 * max(100, round(5 * model.L / model.kernel._scale))
    count = check_integer("points", points, at_least=fewest, at_most=MOST_POINTS)
    return np.linspace(-model.L / 2, model.L / 2, count, dtype=float)
