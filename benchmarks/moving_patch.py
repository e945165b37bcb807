"""Time the library's sweeps against the published protocol written plainly in NumPy."""

import sys
import time
import tracemalloc
from collections.abc import Callable

import numpy as np

import climfish as cf

FIGURE_2 = cf.MovingPatch(cf.Gaussian(0.5), R0=10, K=100, L=1)
FIGURE_3 = cf.MovingPatch(cf.Laplace(2), R0=5, K=100, L=1)
ROCKFISH = cf.MovingPatch(cf.Laplace(73), R0=2.86, K=1, L=1000)
# Cells that persist: dying populations reach subnormal numbers, which would slow the baseline.
BASELINE_CELLS = [(0.0, 0.0), (0.1, 0.02), (0.2, 0.01)]


def baseline_cell(c: float, h: float) -> float:
    """One cell of Fig. 3A: 10,000 generations, each a dense 502 x 502 product."""
    x = 0.01 * np.arange(502)
    dispersal = 0.01 * 0.25 * np.exp(-0.5 * np.abs(x[:, None] - x))
    adults, totals = np.zeros(502), []
    adults[50] = 50
    for generation in range(10_000):
        shift = max(round(c / 0.01) - 1, 0) if generation >= 2000 else 0
        parents = np.zeros(502)
        parents[:101] = (1 - h) * adults[shift : shift + 101]
        settlers = dispersal @ parents
        adults = 5 * settlers / (1 + 4 * settlers / 100)
        totals.append(adults.sum())
    return float(np.mean(totals[-2000:]))


def figure_3(harvests: int = 21) -> int:
    """Compute all six panels, and return the number of cells."""
    c, h = np.linspace(0, 0.5, 26)[:, None], np.linspace(0, 0.2, harvests)
    panels = [cf.biomass(FIGURE_3, c, h)]
    peak = cf.equilibrium(FIGURE_3, census="adults").density.max()
    for share in np.linspace(0, 1, 11 * harvests // 21):
        panels.append(cf.biomass(FIGURE_3, c, 1, cf.Threshold(share * peak)))
    for width in (2 / 3, 8):
        panels.append(cf.biomass(FIGURE_3, c, h, cf.Reserves(width, 2 * width, "removed")))
        panels.append(cf.biomass(FIGURE_3, c, h, cf.Reserves(width, 2 * width, "displaced")))
    return sum(np.size(panel) for panel in panels)


def figure_2(speeds: int = 101) -> None:
    c, h = np.linspace(0, 1, speeds)[:, None], np.linspace(0, 1, 101)
    cf.biomass(FIGURE_2, c, h)
    cf.synergy(FIGURE_2, c, h)


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """Return the best of a few wall-clock times."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def peak_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> int:
    cell = seconds(lambda: [baseline_cell(*cell) for cell in BASELINE_CELLS]) / len(BASELINE_CELLS)
    cells, three, two = figure_3(), seconds(figure_3), seconds(figure_2)
    rockfish = seconds(lambda: cf.biomass(ROCKFISH, 60, 0.3, cf.Reserves(20, 76, "displaced")))
    print(f"Baseline cell {cell:.3f} s; Fig. 3 ({cells} cells) {three:.2f} s; Fig. 2 {two:.2f} s;")
    print(f"rockfish reserve case {1000 * rockfish:.0f} ms")
    larger = {"Fig. 3": (lambda: figure_3(210), three), "Fig. 2": (lambda: figure_2(1010), two)}
    limits = [
        ("Fig. 2, in baseline cells", two / cell, 3),
        ("Rockfish reserve case, in baseline cells", rockfish / cell, 0.1),
    ]
    for name, (work, before) in larger.items():
        limits.append((f"{name} with ten times the cells, time ratio", seconds(work) / before, 12))
        limits.append((f"{name} with ten times the cells, MB", peak_megabytes(work), 500))
    speed_up = cells * cell / three
    print(f"Fig. 3, times faster than the baseline: {speed_up:.0f} (target: at least 500)")
    for name, value, limit in limits:
        print(f"{name}: {value:.3g} (target: under {limit})")
    return int(speed_up < 500 or any(value > limit for _, value, limit in limits))


if __name__ == "__main__":
    sys.exit(main())
