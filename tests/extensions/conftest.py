"""A plain solver on equal cells, which shares no numerical code with the library."""

import numpy as np
import pytest

import climfish as cf


@pytest.fixture
def rockfish():
    return cf.MovingPatch(cf.Laplace(73), R0=2.86, K=1, L=1000)


@pytest.fixture(scope="session")
def plain_cells():
    """Call for the cells' centres and the Laplace dispersal matrix in the frame of the patch."""

    def build(d, length, c, cells):
        width = length / cells
        x = (np.arange(cells) + 0.5) * width - length / 2
        jumps = x[:, None] + c - x

        def cumulative(z):
            return 0.5 - 0.5 * np.sign(z) * np.expm1(-abs(z) / d)

        return x, cumulative(jumps + width / 2) - cumulative(jumps - width / 2)

    return build
