"""Compare climfish with every cell of the tables behind Fuller, Brush & Pinsky (2015).

Prints the largest difference in each table. Exits with 1 if a difference above 0.1% of its
table's maximum has no known cause.
"""

import argparse
import csv
import math
import os
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.integrate import trapezoid

import climfish as cf
from climfish._checks import Floats
from climfish.replication import simulate

DEFAULT_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
LIMIT = 0.001  # of a table's maximum
EXTINCT = 0.001  # the paper's cut-off, in individuals
ROUNDING = 0.5e-4 + 1e-9  # Fig. 2A's table has four decimals
FIG_2A = "fig2a_biomass.csv"
SIMULATED = {
    "3A": "fig3a_no_management.csv",
    "3B": "fig3b_threshold.csv",
    "3C": "fig3c_small_removed.csv",
    "3D": "fig3d_large_removed.csv",
    "3E": "fig3e_small_displaced.csv",
    "A4A": "figA4a_rockfish_no_management.csv",
    "A4B": "figA4b_rockfish_threshold.csv",
    "A4D": "figA4d_rockfish_displaced.csv",
}


@dataclass(frozen=True)
class Comparison:
    """Published and computed values for the same cells."""

    name: str
    c: Floats
    h: Floats
    published: Floats
    computed: Floats

    @property
    def difference(self) -> Floats:
        return np.abs(self.computed - self.published)

    def report(self, maximum: float) -> bool:
        """Print one line, and say whether every cell is within the limit."""
        worst = self.difference.argmax()
        over = np.count_nonzero(~(self.difference <= LIMIT * maximum))
        print(
            f"{self.name:<12}{self.c.size:>6}{maximum:>10.2f}{self.difference[worst]:>12.2e}"
            f"{self.difference[worst] / maximum:>12.1e}{over:>11}"
            f"  c = {self.c[worst]:g}, h = {self.h[worst]:g}"
        )
        return not over


def compare_simulated(folder: Path, panel: str, every: int = 1) -> tuple[Comparison, Comparison]:
    """Return the means and the standard deviations of one panel."""
    with (folder / SIMULATED[panel]).open(newline="") as file:
        rows = list(csv.DictReader(file))[::every]
    # NA is the authors' 0/0, when displaced effort is shared among no fish: an extinct cell.
    mean, sd, c, h, threshold = (
        np.array([0 if row[name] == "NA" else float(row[name]) for row in rows], float)
        for name in ("Equil.pop", "Equil.sd", "speed", "harvest", "thresh")
    )
    if panel.startswith("A4"):
        c = 1000 * c  # to km
    run = simulate(panel, c=c, h=h, threshold=threshold if panel.endswith("B") else None)
    extinct = mean < EXTINCT
    return (
        Comparison(f"Fig. {panel}", c, h, np.where(extinct, 0, mean), np.asarray(run.biomass)),
        Comparison("  its sd", c, h, np.where(extinct, 0, sd), np.asarray(run.sd)),
    )


def fig_2_model(d: float = 0.5) -> cf.MovingPatch:
    kernel = cf.Gaussian(mean_distance=d)
    return cf.MovingPatch(kernel=kernel, R0=10, K=100, L=1, order="harvest_first")


def compare_fig_2a(folder: Path, every: int = 1) -> Comparison:
    """Return the table beside the library's one-term equilibrium."""
    # The header names one harvest rate too many, so the rates come from the column count.
    rows = [line.split(",") for line in (folder / FIG_2A).read_text().splitlines()[1:]]
    table = np.array([row[1:] for row in rows], float)
    speeds = np.array([row[0].removeprefix("c ") for row in rows], float)
    grids = np.broadcast_arrays(speeds[:, None], np.arange(table.shape[1]) / 100, table)
    c, h, published = (grid.ravel()[::every] for grid in grids)
    computed = np.asarray(cf.biomass(fig_2_model(), c=c, h=h, terms=1))
    return Comparison("Fig. 2A", c, h, published, computed)


def stopped_early(c: Floats, h: Floats) -> Floats:
    """Return one-term biomass, iterating the pulse height from 1 until it moves under 0.001."""
    variance, x = np.pi / 2 * 0.5**2, np.linspace(-0.5, 0.5, 101)
    shape = np.exp(-(x**2) / (2 * variance))
    kernel = np.exp(-((x - c[:, None]) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
    height, moving = np.ones(c.size), np.arange(c.size)
    while moving.size:
        escaped = ((1 - h) * height)[moving, None] * shape
        new = trapezoid(kernel[moving] * 10 * escaped / (1 + 0.09 * escaped), x)
        change, height[moving] = abs(new - height[moving]), new
        moving = moving[change > 0.001]
    return height * math.sqrt(2 * np.pi * variance) * math.erf(0.5 / math.sqrt(2 * variance))


def causes(fig_2a: Comparison) -> dict[str, np.ndarray]:
    """Return, for each known cause, the cells whose published value it reproduces."""
    c, h, published = fig_2a.c, fig_2a.h, fig_2a.published
    half_variance = fig_2_model(d=0.5 / np.sqrt(2))
    zeroed = c > cf.critical_speed(half_variance, h=h, terms=1)
    stopped = abs(stopped_early(c, h) - published) <= ROUNDING
    return {
        "set to 0 beyond the c* of a kernel with half the variance": zeroed & (published == 0),
        "iteration stopped at a change of 0.001": ~zeroed & stopped,
    }


def explain(fig_2a: Comparison) -> bool:
    """Print the causes of Fig. 2A's differences, and say whether they cover every large one."""
    over = ~(fig_2a.difference <= LIMIT * fig_2a.published.max())
    found = causes(fig_2a)
    unexplained = ~np.logical_or.reduce(list(found.values()))
    print(f"\nFig. 2A by cause{'':<44}{'cells':>6}{'over 0.1%':>11}{'largest':>9}")
    for cause, cells in (found | {"unexplained": unexplained}).items():
        largest = fig_2a.difference.max(initial=0, where=cells)
        print(f"{cause:<60}{cells.sum():>6}{(cells & over).sum():>11}{largest:>9.3f}")
    return not (unexplained & over).any()


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "data",
        nargs="?",
        type=Path,
        help="the folder that holds fuller2015/ (default: $CLIMFISH_DATA, or ../shared/data)",
    )
    given = parser.parse_args(arguments).data
    folder = (given or Path(os.environ.get("CLIMFISH_DATA", DEFAULT_DATA))) / "fuller2015"
    if given is None and not folder.is_dir():
        print(f"Skipped: no {folder}. Set CLIMFISH_DATA; docs/validation.md lists the tables.")
        return 0
    missing = [name for name in (FIG_2A, *SIMULATED.values()) if not (folder / name).is_file()]
    if missing:
        parser.error(f"{folder} lacks {', '.join(missing)}")

    print("Table        cells   maximum     largest  of maximum  over 0.1%  largest at")
    passed = []
    for panel in SIMULATED:
        mean, sd = compare_simulated(folder, panel)
        passed += [table.report(mean.published.max()) for table in (mean, sd)]
    fig_2a = compare_fig_2a(folder)
    fig_2a.report(fig_2a.published.max())
    passed.append(explain(fig_2a))
    print("\nPassed." if all(passed) else "\nFailed: a difference over 0.1% has no known cause.")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
