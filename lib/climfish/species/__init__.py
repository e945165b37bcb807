"""The moving patch for a species of your own, in field units and with uncertainty."""

from climfish.species._equal_yield import harvest_for_yield
from climfish.species._species import Species

__all__ = ["Species", "harvest_for_yield"]
