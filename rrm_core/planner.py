"""From users to a plan: locate, group, colour, steer, refine, adapt."""

import numpy as np

from rrm_core.dedicated import plan_dedicated
from rrm_core.link import locate
from rrm_core.outcome import conclude, screen
from rrm_core.scenario import Options, Scenario, Users
from rrm_core.schedule import Plan, Reason
from rrm_core.validation import validate


def plan_superframe(scenario: Scenario, users: Users, options: Options | None = None) -> Plan:
    """A plan that keeps the six guarantees. Raises InputError for input that cannot be used."""
    options = options or Options()
    validate(scenario, users, options)
    scene = locate(scenario, users)
    screened = screen(scene)
    wanted = np.flatnonzero(screened == Reason.SERVED)
    return conclude(scene, options, screened, plan_dedicated(scene, options, wanted))
