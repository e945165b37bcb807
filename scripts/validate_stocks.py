"""Check fit_schaefer on three real series, and its intervals on simulated ones."""

import argparse
import os
import warnings
from pathlib import Path

import numpy as np

import climfish as cf

DEFAULT_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
# r, K and MSY from Polacheck, Hilborn & Punt (1993), as cited by the FLsp manual.
PUBLISHED = {
    "namibian_hake": (0.379, 2772.6, 263.2),
    "south_atlantic_albacore": (0.328, 239.6, 19.65),
    "nz_rock_lobster": (0.0659, 129000, 2134),
}


def compare(folder: Path) -> None:
    """Print the published estimates beside ours."""
    if not folder.is_dir():
        print("Skipped the real series, which are absent: set CLIMFISH_DATA to their folder.")
        return
    for name, published in PUBLISHED.items():
        fit = cf.fit_schaefer(cf.read_catch_series(folder / f"{name}.csv"))
        print(name, *fit.warnings, sep="\n  ")
        for label, theirs in zip(("r", "K", "msy"), published, strict=True):
            ours = getattr(fit, label)
            print(f"  {label:<4}published {theirs:<9g}ours {ours:<11g}{ours / theirs - 1:+.1%}")


def coverage(stocks: int, years: int) -> None:
    """Print how often the 95% intervals hold the truth, for the chapter's simulated stock."""
    truth = {"r": 0.4, "K": 10_000.0, "msy": 1000.0}
    rates = np.interp(range(years), [0, 14, 20, 24, 31, 39], [0.02, 0.3, 0.34, 0.08, 0.1, 0.2])
    biomass = [truth["K"]]
    for rate in rates[:-1]:
        biomass.append(biomass[-1] * (1 + truth["r"] * (1 - biomass[-1] / truth["K"]) - rate))

    rng = np.random.default_rng(1)
    held, warned = dict.fromkeys(truth, 0), 0
    for seed in range(stocks):
        cpue = rng.lognormal(0, 0.15, years) * biomass
        fit = cf.fit_schaefer(cf.CatchSeries(range(years), rates * biomass, cpue))
        warned += any("cannot tell r from K" in warning for warning in fit.warnings)
        refits = fit.bootstrap(200, seed=seed)
        for name, value in truth.items():
            low, high = refits.interval(name)
            held[name] += low <= value <= high
    print(f"{stocks} series of {years} years: {warned} warned; intervals holding the truth {held}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--coverage", type=int, default=0, metavar="N", help="also simulate N series of each length"
    )
    stocks = parser.parse_args().coverage
    warnings.simplefilter("ignore", UserWarning)  # each fit's warnings are printed or counted
    compare(Path(os.environ.get("CLIMFISH_DATA", DEFAULT_DATA)) / "stocks")
    if stocks:
        for years in (40, 19):
            coverage(stocks, years)


if __name__ == "__main__":
    main()
