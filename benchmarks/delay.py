"""Time Fig. 3 of Brown et al. (2012) against a scalar loop, and weigh a million replicates.

Exits non-zero if the library is under 30 times faster, disagrees with the loop, or passes 500 MB.
"""

import math
import random
import resource
import sys
import time
from collections.abc import Callable
from itertools import product

import climfish as cf

SCENARIOS = list(product((-0.5, 0.0, 0.5), range(16)))
REPLICATES, YEARS = 5000, 50
SPEED_TARGET, MEMORY_TARGET_MB = 30, 500
# Four standard errors of the difference between two independent estimates, at p = 1/2.
AGREEMENT = 4 * math.sqrt(2 * 0.25 / REPLICATES)

Outcome = tuple[float, float]  # probability of collapse, mean total catch


def scalar_loop(trend: float, delay: int) -> Outcome:
    """The paper's base case on Python floats, one run and one year at a time."""
    gauss = random.Random(1).gauss
    collapses, total = 0, 0.0
    for _ in range(REPLICATES):
        biomass, quota, waited = 10.0, 2.5, 0
        total += quota
        for year in range(1, YEARS):
            r = 0.5 * (1 + trend * year / 50) + gauss(0, 0.15)
            observed = biomass * math.exp(gauss(0, 0.2))
            advice = 0.0 if observed < 4 else 2.5 if observed > 10 else 2.5 * (observed - 4) / 6
            if advice < quota and waited < delay:
                waited += 1
            else:
                quota, waited = advice, 0
            biomass += r * biomass * (1 - biomass / 20)
            catch = min(quota, biomass)
            biomass -= catch
            total += catch
            if biomass < 1:
                collapses += 1
                break
    return collapses / REPLICATES, total / REPLICATES


def library(trend: float, delay: int, replicates: int = REPLICATES) -> Outcome:
    runs = cf.simulate_fishery(
        cf.Stock(trend=trend), cf.Management(delay=delay), years=YEARS, replicates=replicates
    )
    return runs.collapse_probability, runs.mean_total_catch


def time_figure(method: Callable[[float, int], Outcome]) -> tuple[float, list[Outcome]]:
    start = time.process_time()
    outcomes = [method(trend, delay) for trend, delay in SCENARIOS]
    return time.process_time() - start, outcomes


def peak_memory_mb() -> float:
    """The most memory that this whole process has held, Python and its imports included."""
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit / 1e6


def main() -> int:
    # The library goes first and once only, so it pays for drawing its random numbers.
    fast, ours = time_figure(library)
    slow, theirs = time_figure(scalar_loop)
    pairs = list(zip(ours, theirs, strict=True))
    risk_gap = max(abs(a[0] - b[0]) for a, b in pairs)
    catch_gap = max(abs(a[1] / b[1] - 1) for a, b in pairs)
    start = time.process_time()
    library(-0.5, 5, replicates=1_000_000)
    million, memory = time.process_time() - start, peak_memory_mb()

    print(f"Fig. 3: {len(SCENARIOS)} scenarios x {REPLICATES} runs x {YEARS} years")
    print(f"  scalar loop       {slow:8.3f} CPU s")
    print(f"  simulate_fishery  {fast:8.3f} CPU s")
    print(f"A million replicates: {million:.2f} CPU s")
    verdicts = {
        f"speed-up {slow / fast:.0f}x (at least {SPEED_TARGET}x)": slow / fast >= SPEED_TARGET,
        f"peak memory {memory:.0f} MB (at most {MEMORY_TARGET_MB})": memory <= MEMORY_TARGET_MB,
        f"largest gap in collapse {risk_gap:.3f} (at most {AGREEMENT:.3f})": risk_gap <= AGREEMENT,
        f"largest gap in catch {catch_gap:.1%} (at most 2%)": catch_gap <= 0.02,
    }
    for text, met in verdicts.items():
        print("met   " if met else "MISSED", text)
    return 0 if all(verdicts.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
