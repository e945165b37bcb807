"""Fish populations under a shifting climate, harvest and slow management."""

from climfish.assessment import *  # noqa: F403
from climfish.fishery import *  # noqa: F403
from climfish.patch import *  # noqa: F403
