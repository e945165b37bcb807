"""Dispersal by a kernel with exponential tails, such as Laplace's, at the cost of a narrow band.

Such a kernel needs a wide band. But beyond its peak each block is the one before times a ratio,
and of rank one, so one recursion along the patch adds up all the larvae from afar.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas

from climfish._checks import Floats
from climfish._refine import Cells
from climfish.patch._solver import tolerances
from climfish.patch._solver.operators import Toeplitz

ROUNDING = 1e-9  # in a block, from quadrature and from raising the ratio to a power


@dataclass(frozen=True)
class Tailed:
    """A band, and a tail on each side. The arrays' first axes are cell and side."""

    near: Toeplitz
    sent: Floats
    """The weight of each node of a panel in the larvae that it sends into the tail."""
    landed: Floats
    """How those larvae are spread over the first panel beyond the band."""
    ratio: Floats

    @classmethod
    def fit(cls, whole: Toeplitz, peaks: Floats) -> "Tailed | None":
        """Return the same map, if its tails are exponential beyond these offsets, in panels."""
        low, high = int(np.floor(peaks.min())) - 1, int(np.floor(peaks.max())) + 3
        low, high = low - whole.first, high - whole.first
        if low < 3 or high > whole.blocks.shape[1] - 3:
            return None
        sides = []
        # The last block of all is cut short by the end of the patch, and never used.
        for tail in whole.blocks[:, high:-1], whole.blocks[:, low - 1 : 0 : -1]:
            with np.errstate(all="ignore"):
                total = tail[:, :2].sum(axis=(2, 3))
                sent, ratio = tail[:, 0].sum(axis=1) / total[:, :1], total[:, 1] / total[:, 0]
                landed, powers = tail[:, 0].sum(axis=2), ratio[:, None] ** np.arange(tail.shape[1])
                error = np.abs(tail - np.einsum("ck,ci,cj->ckij", powers, landed, sent))
                if not (error <= ROUNDING * np.abs(tail) + 2 * tolerances.SUBNORMAL).all():
                    return None
            sides.append((sent, landed, ratio))
        near = Toeplitz(whole.blocks[:, low:high], whole.first + low, whole.panels)
        return cls(near, *(np.stack(part, axis=1) for part in zip(*sides, strict=True)))

    @property
    def entries(self) -> int:
        return int(self.near.panels * self.near.blocks[0].size)

    def take(self, rows: Cells | slice) -> "Tailed":
        if len(self.ratio) == 1:
            return self
        return Tailed(self.near.take(rows), self.sent[rows], self.landed[rows], self.ratio[rows])

    def __call__(self, values: Floats) -> Floats:
        (count, band, order, _), panels = self.near.blocks.shape, self.near.panels
        ahead, behind = self.near.first + band, 1 - self.near.first
        pad = max(abs(ahead), abs(behind))
        sent = values.reshape(count, -1, order) @ self.sent.swapaxes(1, 2)
        sent = sent.reshape(count, -1, panels, 2)
        # Each side's larvae, in the order in which they pass the panels.
        passing = np.zeros((*sent.shape[:2], 2, panels + 2 * pad))
        passing[:, :, 0, pad + ahead :][..., :panels] = sent[..., 0]
        passing[:, :, 1, pad + behind :][..., :panels] = sent[:, :, ::-1, 1]
        links = np.zeros((*passing.shape, 2))
        links[..., :-1, 1] = -self.ratio[:, None, :, None]
        summed = blas.dtbsv(1, links.reshape(-1, 2).T, passing.ravel(), lower=1, diag=1)
        passing = summed.reshape(passing.shape)
        sent[..., 0], sent[:, :, ::-1, 1] = passing[:, :, 0, pad:-pad], passing[:, :, 1, pad:-pad]
        return self.near(values) + (sent.reshape(count, -1, 2) @ self.landed).reshape(values.shape)
