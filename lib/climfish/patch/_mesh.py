"""Densities on the patch as piecewise polynomials, held by their values at Gauss points."""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from climfish._checks import Floats

HIGHEST_ORDER = 8
SAMPLES = 64  # per panel, for a function with a kink or jump at an unknown place


@cache
def gauss_rule(order: int) -> tuple[Floats, Floats]:
    """Return the Gauss-Legendre points and weights on [-1, 1]."""
    return legendre.leggauss(order)


def gauss_points(edges: Floats, order: int) -> tuple[Floats, Floats]:
    """Return points and weights for each interval between neighbours on the last axis."""
    points, weights = gauss_rule(order)
    half = np.diff(edges)[..., None] / 2
    return edges[..., :-1, None] + half * (1 + points), half * weights


@cache
def _to_legendre(order: int) -> Floats:
    return np.asarray(np.linalg.inv(legendre.legvander(gauss_rule(order)[0], order - 1)), float)


def basis(order: int, at: Floats) -> Floats:
    """Evaluate, along a new last axis, the polynomials that are 1 at one Gauss point each."""
    return legendre.legvander(at, order - 1) @ _to_legendre(order)


@cache
def _products(order: int) -> Floats:
    """Return the table that turns the Legendre moments of a mask into its cover matrix."""
    at = gauss_rule(2 * order - 1)[0]
    values = basis(order, at)
    table = np.einsum("km,mi,mj->kij", _to_legendre(2 * order - 1), values, values)
    return np.asarray(table / gauss_rule(order)[1][:, None])


@cache
def _antiderivatives(order: int) -> Floats:
    return np.asarray(legendre.legint(np.eye(2 * order - 1)), float)


@cache
def _sampling(order: int) -> tuple[Floats, Floats]:
    """Return the matrices from nodes to fine samples, and back by projection."""
    at, weights = gauss_rule(SAMPLES)
    up = basis(order, at)
    return up, up.T * weights / gauss_rule(order)[1][:, None]


@dataclass(frozen=True)
class Mesh:
    """Equal panels across a patch centred on 0, with `order` nodes in each.

    A *cover* is one small matrix per panel. It multiplies a density by a mask of zeros and ones
    and projects the result back on the polynomials, so the mask's edges need not meet the nodes.
    """

    length: float
    panels: int
    order: int

    @classmethod
    def with_nodes(cls, length: float, nodes: int) -> "Mesh":
        panels = math.ceil(nodes / HIGHEST_ORDER)
        return cls(length, panels, math.ceil(nodes / panels))

    @property
    def size(self) -> int:
        return self.panels * self.order

    @property
    def width(self) -> float:
        return self.length / self.panels

    @cached_property
    def edges(self) -> Floats:
        return np.linspace(-self.length / 2, self.length / 2, self.panels + 1, dtype=float)

    @cached_property
    def x(self) -> Floats:
        return gauss_points(self.edges, self.order)[0].ravel()

    @cached_property
    def weights(self) -> Floats:
        return gauss_points(self.edges, self.order)[1].ravel()

    @property
    def samples(self) -> Floats:
        return gauss_points(self.edges, SAMPLES)[0].ravel()

    def by_panel(self, values: Floats) -> Floats:
        return values.reshape(*values.shape[:-1], self.panels, values.shape[-1] // self.panels)

    def project(self, sampled: Floats) -> Floats:
        """Return nodal values for a function known at `samples`."""
        nodal = self.by_panel(sampled) @ _sampling(self.order)[1].T
        return nodal.reshape(*sampled.shape[:-1], self.size)

    def absorb(self, steps: Floats) -> Floats:
        """Return nodal values for a density that is constant on each of many equal cells."""
        cell_edges = np.linspace(-self.length / 2, self.length / 2, steps.size + 1)
        cuts = np.union1d(cell_edges, self.edges)
        middles = (cuts[1:] + cuts[:-1]) / 2
        cell = np.searchsorted(cell_edges, middles).clip(1, steps.size) - 1
        panel, shapes = self._locate(middles)
        masses = [np.bincount(panel, steps[cell] * np.diff(cuts) * shape) for shape in shapes.T]
        return np.asarray(np.transpose(masses).ravel() / self.weights)

    def _locate(self, x: Floats) -> tuple[NDArray[np.intp], Floats]:
        """Return the panel of each position, and the values of its polynomials there."""
        along = (x + self.length / 2) / self.width
        panel = np.clip(along.astype(np.intp), 0, self.panels - 1)
        return panel, basis(self.order, 2 * (along - panel) - 1)

    def sample(self, values: Floats) -> Floats:
        """Return a density's values at `samples`."""
        sampled = self.by_panel(values) @ _sampling(self.order)[0].T
        return sampled.reshape(*values.shape[:-1], self.panels * SAMPLES)

    def evaluate(self, values: Floats, x: Floats) -> Floats:
        """Return a density's values at positions on the patch."""
        panel, shapes = self._locate(x)
        nodal = self.by_panel(values)
        return np.asarray(sum(nodal[..., panel, i] * shapes[:, i] for i in range(self.order)))

    def masked(self, cover: Floats, values: Floats) -> Floats:
        """Apply covers to densities."""
        product = np.einsum("...ij,...j->...i", cover, self.by_panel(values))
        return np.asarray(product.reshape(values.shape))

    def cover_positive(self, values: Floats) -> Floats:
        """Return the cover of the places where `values` is above zero."""
        up, down = _sampling(self.order)
        return (down * (self.by_panel(self.sample(values)) > 0)[..., None, :]) @ up

    def cover_between(self, left: Floats, right: Floats) -> Floats:
        """Return the cover of intervals. The last two axes are panel (or 1) and interval."""
        ends = np.stack(np.broadcast_arrays(left, right))
        local = np.clip(2 * (ends - self.edges[:-1, None]) / self.width - 1, -1, 1)
        low, high = legendre.legvander(local, 2 * self.order - 1)
        return self._cover((high - low).sum(axis=-2) @ _antiderivatives(self.order))

    def cover_stripes(self, starts: Floats, length: float, period: float) -> Floats:
        """Return, for each start, the cover of stripes of this length that repeat for ever."""
        behind = (self.edges - starts[:, None]) % period
        if self.width > 100 * period:
            # Too many to list: integrate by parts, dropping terms of order (period / width)².
            share = length / period
            surplus = np.minimum(behind, length) - share * behind - length * (1 - share) / 2
            surplus = surplus[..., None] * 2 / self.width
            moments = surplus[:, 1:] - surplus[:, :-1] * (-1) ** np.arange(2 * self.order - 1)
            moments[..., 0] += 2 * share
            return self._cover(moments)
        left = (self.edges - behind)[:, :-1, None] + period * np.arange(self.width // period + 2)
        blocks = np.array_split(left, min(len(left), 1 + left.size // 50_000))
        return np.concatenate([self.cover_between(block, block + length) for block in blocks])

    def _cover(self, moments: Floats) -> Floats:
        return np.asarray(np.tensordot(moments, _products(self.order), axes=1), float)
