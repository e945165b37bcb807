"""One generation for a batch of cells: crowding, harvest and dispersal."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from climfish._checks import Floats
from climfish.patch._dispersal import dispersal_matrices
from climfish.patch._mesh import Mesh
from climfish.patch._model import MovingPatch
from climfish.patch._policies import Policy, Reserves, Threshold
from climfish.patch._refine import Cells
from climfish.patch._separable import truncated_matrices


@dataclass(frozen=True)
class Generation:
    """The map from settlers to settlers. Each row of a density is one cell of a sweep.

    Column 0 of `rates` is the harvest rate on open coast. Each later column is the rate in a zone
    that a cover marks out: reserves, their edges, or the places above a threshold.
    """

    model: MovingPatch
    mesh: Mesh
    matrices: Floats
    rates: Floats
    threshold: float | None = None  # on the scale of whichever stage is fished

    @classmethod
    def build(
        cls, model: MovingPatch, mesh: Mesh, c: Floats, h: Floats, policy: Policy, terms: int | None
    ) -> "Generation":
        speeds, which = np.unique(c, return_inverse=True)
        if terms is None:
            matrices = dispersal_matrices(model.kernel, mesh, speeds)
        else:
            matrices = truncated_matrices(model, terms, mesh, speeds)
        if speeds.size > 1:
            matrices = matrices[which]
        if isinstance(policy, Reserves):
            return cls(model, mesh, matrices, policy._rates(h))
        if isinstance(policy, Threshold):
            fished_first = model.order == "harvest_first"
            level = model._settlers_for(policy.density) if fished_first else policy.density
            if level is None:
                return cls(model, mesh, matrices, np.zeros((h.size, 1)))
            return cls(model, mesh, matrices, np.outer(h, [0, 1]), level)
        return cls(model, mesh, matrices, h[:, None])

    def take(self, rows: Cells | slice) -> "Generation":
        """Return the map for some of the cells."""
        matrices = self.matrices if len(self.matrices) == 1 else self.matrices[rows]
        return replace(self, matrices=matrices, rates=self.rates[rows])

    def disperse(self, breeders: Floats) -> Floats:
        if len(self.matrices) == 1:
            return np.asarray(breeders @ self.matrices[0].T)
        return (self.matrices @ breeders[..., None])[..., 0]

    def _by_zone(self, local: Callable[[Floats], Floats], covers: Floats | None) -> Floats:
        """Piece together a density that depends on the local harvest rate."""
        total = background = local(self.rates[:, :1])
        if covers is not None:
            for zone in range(1, self.rates.shape[1]):
                difference = local(self.rates[:, zone, None]) - background
                total = total + self.mesh.masked(covers[:, zone - 1], difference)
        return total

    def fish(
        self, settlers: Floats, covers: Floats | None = None, unit: Floats | float = 1.0
    ) -> tuple[Floats, Floats, Floats]:
        """Return the densities of adults before harvest, of the catch, and of breeders.

        All densities are multiples of `unit`, so that a dwindling population cannot underflow.
        A unit of 0 gives the map linearised at n = 0.
        """
        fecundity = self.model._fecundity
        adults = settlers * fecundity(unit * settlers)
        available = adults if self.model.order == "recruit_first" else settlers
        if self.threshold is not None:
            available = available - self.threshold / np.maximum(unit, 1e-200)
            covers = self.mesh.cover_positive(available)[:, None]
        if self.model.order == "recruit_first":
            breeders = self._by_zone(lambda rate: adults - rate * available, covers)
            return adults, adults - breeders, breeders

        def offspring(rate: Floats) -> Floats:
            left = settlers - rate * available
            return left * fecundity(unit * left)

        catch = self._by_zone(lambda rate: rate * available, covers)
        return adults, catch, self._by_zone(offspring, covers)

    def jacobian(self, settlers: Floats) -> Floats:
        """Return the derivative of the map, for Beverton-Holt recruitment without reserves."""
        model, mesh = self.model, self.mesh
        fished_first = model.order == "harvest_first"
        available = (settlers if fished_first else model._adults(settlers)) - (self.threshold or 0)

        def slope(rate: Floats) -> Floats:
            crowded = settlers - rate * available if fished_first else settlers
            return (1 - rate) * model._fecundity(crowded) ** 2 / model.R0

        background = slope(self.rates[:, :1])
        jacobian = self.matrices * background[:, None]
        if self.threshold is not None:
            difference = mesh.by_panel(slope(self.rates[:, 1:]) - background)
            blocks = mesh.cover_positive(available) * difference[..., None, :]
            change = mesh.by_panel(self.matrices).swapaxes(1, 2) @ blocks
            jacobian += change.swapaxes(1, 2).reshape(jacobian.shape)
        return jacobian
