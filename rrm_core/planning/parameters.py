"""Every number of the planner that was chosen by trial. `make corpus` shows what a change does."""

from typing import NamedTuple


class LoopParameters(NamedTuple):
    """How the loop shares out its work, which it counts in rounds of moving beams."""

    budget_rounds: int = 96
    """For all the stages of one request."""
    stage_share: float = 0.5
    """A stage starts no further step once it has used this part of the rounds that were left."""
    rounds_for_promises: int = 6
    """The least in the first step toward a promise: prices need so many to find their level."""
    repair_rounds: int = 3
    """In each step after a stage's first."""
    progress: float = 0.2
    """A step is idle unless it removes this part of the shortfall."""
    near_miss: float = 0.02
    """A requirement that lacks less than this part lacks search, not capacity."""
    patience: int = 6
    """The idle steps that end a stage after a near miss. Otherwise one does."""
    padding: float = 0.02
    """The search aims this part above promised rates. Less misses more by chance."""
    first_band: tuple[float, float] = (0.7, 2.0)
    """The factors by which a price may fall and rise in a stage's first round."""
    last_band: tuple[float, float] = (1.0, 1.2)
    """And in its last. Free prices would light and darken the same beams for ever."""
    area_beamwidths: float = 1.3
    """Beams this near a user can serve it, or disturb it with their main lobes."""


class PromiseParameters(NamedTuple):
    """How commitments and demands are weighed."""

    floor: float = 0.1
    """No user falls below this part of the rate that it had before commitments were counted."""
    elasticity: float = 1 / 3
    """1/α of the α-fairness among short commitments. Less evens out their fractions, and spends
    more time on poor links."""
    kept_in_full: float = 0.02
    """A promise that is kept is worth this much more, as a part of itself, than one nearly kept."""
    tolerance: float = 0.01
    """Later stages may take this part from commitments that are short in any case."""
    demands_in_reach: float = 0.9
    """Once this part of all demands is carried, they are pursued as commitments are."""
    demands_all_but_met: float = 0.995
    """That plan is preferred to a fairer one if it carries this part."""


class FaintParameters(NamedTuple):
    """Users for whom a frame must be thinned."""

    weaker: float = 4.0
    """A faint user is this many times weaker than the median one."""
    to_spare: float = 1.6
    """And it has less than this factor over the lowest MODCOD, at the others' power."""
    trials: int = 6
    """Bisections of the number that fit a budget. Each is a stage."""


class CoverageParameters(NamedTuple):
    """Revisit bounds and logon areas."""

    visit_weight: float = 0.01
    """A visit has this part of its user's weight. More gives it more bits, at others' cost."""
    logon_apart_beamwidths: float = 0.1
    """Between the points that stand for a logon area. Closer ones light fewer beams, slowly."""
    logon_guard_db: float = 2.2
    """What each point asks for beyond the threshold, to cover the ground between them."""


class UpdateParameters(NamedTuple):
    """How much an update may change, and when it looks at a fresh plan."""

    upset: float = 0.25
    """A beam may change once its price has moved by this part. Less follows users more closely,
    and makes the telecommand's difference longer."""
    stirred: float = 0.1
    """Users choose their beams again once the price of one has moved by this part."""
    darkened: float = 0.015
    """The part of the beams that may go dark, beyond the part of the users that changed."""
    darkened_for_promises: float = 0.033
    """The same, where a promise needs it."""
    compare_after: float = 0.1
    """A fresh plan is made for comparison each time this part of the users has changed."""
    clearly_better: float = 0.05
    """It is recommended if it is better by this part."""
    drift_for_all_beamwidths: float = 30.0
    """A satellite's drift of this much counts as a change of all users."""


LOOP, PROMISES, FAINT = LoopParameters(), PromiseParameters(), FaintParameters()
COVERAGE, UPDATES = CoverageParameters(), UpdateParameters()
