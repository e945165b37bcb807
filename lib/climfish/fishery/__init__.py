"""A fishery whose managers act late, after Brown, Fulton, Possingham & Richardson (2012)."""

from climfish.fishery._management import Management
from climfish.fishery._runs import FisheryRuns, Trajectories
from climfish.fishery._safe_harvest import HarvestLimit, safe_max_harvest
from climfish.fishery._simulate import simulate_fishery
from climfish.fishery._stock import Stock

__all__ = [
    "FisheryRuns",
    "HarvestLimit",
    "Management",
    "Stock",
    "Trajectories",
    "safe_max_harvest",
    "simulate_fishery",
]
