"""From users to a plan, and from a plan to the next."""

from rrm_core.planning.updating.moving_on import moved_on
from rrm_core.planning.updating.new_state import scenario_after, with_elements
from rrm_core.planning.updating.update import Update, revise
from rrm_core.planning.warmup import warm_up

__all__ = ["Update", "moved_on", "revise", "scenario_after", "warm_up", "with_elements"]
