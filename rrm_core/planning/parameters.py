"""The planner's numbers that were chosen by trial. `make corpus` shows what a change does.

Limits on size and allowances for arithmetic are not tuning, and stand where they are used.
"""

from typing import NamedTuple

MAIN_LOBE_BEAMWIDTHS = 1.25  # a beam further from a user than this can never serve it


class LoopParameters(NamedTuple):
    """How the loop shares out its work, which it counts in rounds of moving beams."""

    budget_rounds: int = 96  # for one request; a stage may use half of what is left
    repair_rounds: int = 3  # in a repair; a stage for rates starts with twice as many
    progress: float = 0.2  # a step is idle unless it removes this part of a shortfall
    near_miss: float = 0.05  # a requirement that lacks a smaller part lacks search, not capacity
    patience: int = 5  # the idle steps that end a stage after a near miss among few users
    padding: float = 0.02  # the search aims this part above promised rates, for its own errors
    few_misses: int = 3  # up to so many short users, plus the part `near_miss`, get padding
    retreat: float = 0.1  # short users aim this part lower once their stage breaks a secured rate
    ranked_priorities: int = 16  # so many have stages; all lower ones share the last
    first_rise: float = 2.0  # the factor by which a price may rise in a step's first round
    last_rise: float = 1.2  # and in its last; uncapped prices would add and drop beams for ever


class PromiseParameters(NamedTuple):
    """How commitments and demands are weighed."""

    floor: float = 0.1  # the part of its rate without commitments that every user keeps
    elasticity: float = 1 / 3  # a short commitment's price goes as (c / r) ** (1 / this)
    kept_in_full: float = 0.02  # a promise kept is worth this part more than one nearly kept
    tolerance: float = 0.01  # later stages may take this part from commitments that are short
    demands_in_reach: float = 0.9  # once this part of all demands is carried, all are pursued
    demands_all_but_met: float = 0.995  # and that plan is kept if it carries this part
    priority_step: float = 30.0  # in the search, a priority's price over that of the next
    shortfall_weight: float = 4.0  # a move's cost for a promised bit, over the price of a bit
    dear_quantile: float = 0.9  # of users' prices for a bit: the one that promises must outbid


class CoverageParameters(NamedTuple):
    """Service for faint users, revisit bounds and logon areas."""

    served_worth: float = 30.0  # serving a user is worth so many times all the beams
    faint_weaker: float = 4.0  # a faint user is so many times weaker than the median one
    to_spare: float = 1.8  # a link with a smaller factor over the lowest MODCOD is fragile
    faint_trials: int = 6  # bisections of the number of faint users that fit a budget
    visit_weight: float = 0.01  # a visit has this part of its user's weight
    new_segment_cost: float = 4.0  # of a visit, over its cost in a segment that exists
    new_beam_cost: float = 20.0  # the same, in a beam that must be lit for it
    frame_preference: float = 0.15  # that cost differs by this part between frames, at random
    logon_apart_beamwidths: float = 0.1  # between the points that stand for a logon area
    logon_guard_db: float = 2.2  # what each asks for beyond the threshold, for the ground between
    user_beside_a_point: float = 0.05  # with `sharing: none`, a user's link over a logon point


class StartParameters(NamedTuple):
    """The first layout, and the size of the problem that is searched."""

    interference: float = 0.15  # over the signal, in a usual frame
    weak_quantile: float = 0.2  # of the users' gains: the power must be enough for this one
    closing_allowance: float = 3.0  # by this factor; more lights fewer beams at first
    widest_beamwidths: float = 0.7  # a wider group of users is split
    cell_beamwidths: float = 0.14  # users in one cell bid as one; larger is faster and coarser
    few_users: int = 1000  # so few are never merged, and get longer and wider repairs
    long_enough_frames: int = 48  # more gain under 1%; twice as many repeat a shorter cycle
    few_beams: int = 10_000  # a long cycle with so few is searched whole
    beams_for_a_carrier: float = 0.12  # an area uses one more at so many a square beamwidth
    useful_isolation_db: float = 8.0  # with less, the other polarisation is mostly interference


class AllocationParameters(NamedTuple):
    """Time on fixed beams, and its rounding to slots."""

    links_in_all: int = 20_000  # so the fewer the clusters, the more beams each weighs
    fewest_choices: int = 4  # beams that each weighs beyond those that it holds
    bids_in_all: int = 150_000  # so the fewer the links, the more sweeps of water-filling
    fewest_sweeps: int = 4
    most_sweeps: int = 100
    dither: float = 0.0375  # square beamwidths added at random, to spread a crowd over equal beams
    too_dear: float = 0.85  # a link that gives a smaller part of the best one's bits is dropped
    cheaper: float = 0.1  # a user that is short takes up an unused link that costs this part less
    slot_padding: float = 0.015  # promises are this part too large, to leave room for whole slots
    overshoot: float = 0.003  # exact shares first aim this part high, which drains a shortfall
    worth_a_segment: float = 0.0005  # the part of its beam's rate that a segment must gain
    dust: float = 0.005  # no grant is a smaller part of both its user's rate and its segment


class MoveParameters(NamedTuple):
    """Adding, dropping and moving beams. Parts are of the price of the beam in question."""

    clear_win: float = 0.01  # the least gain; with less, beams come and go on estimates' errors
    reluctance: float = 0.04  # the same for dropping, since annealing may yet lower a beam's harm
    caution: float = 0.15  # estimates of a new beam's price, or of a link's slack, lose this part
    long_shot: float = 0.7  # what seems to be worth less than this part of its cost is not tried
    tries: int = 3  # frames in which a beam is tried for one cluster
    bids: int = 40_000  # a round's trials end once so many clusters have bid again
    narrow_reach_beamwidths: float = 0.45  # a new beam is offered to the clusters this near
    wide_beamwidths: float = 0.3  # a beam is wide if its clusters lie further from it (rms)
    wide_stray_beamwidths: float = 0.8  # how far a wide beam may move
    probes: int = 12  # a wide beam is heard at so many of its clusters
    mostly: float = 0.6  # a user with this part of a beam's time decides its MODCOD
    margin_per_beamwidth: float = 7.0  # of pointing error: interference counts so much more
    most_margin: float = 2.5  # up to this factor


class Effort(NamedTuple):
    """Of a refinement. It is counted in steps, never in seconds, so that results repeat."""

    moves_per_beam: float  # of annealing, in a small plan
    work: float  # in a larger one: moves × beams in a frame
    heat: float  # the loss in log rate that is taken one time in e at first
    power_attempts: int
    rounds: int  # the most in a step for shared beams


class RefinementParameters(NamedTuple):
    """Annealing, and fitting powers."""

    quick: Effort = Effort(100, 2.5e7, 0.008, 1, 5)
    deep: Effort = Effort(10_000, 4.5e9, 0.02, 5, 30)
    least_moves: float = 0.012  # the part of `moves_per_beam` that even the largest plan gets
    shared_work: float = 0.45  # the part of the work and heat for annealing shared beams
    overhead_beams: int = 70  # a move costs as much as if its frame held so many more beams
    swaps: float = 0.14  # the part of the moves that change frames, at one move for each beam
    partner_beamwidths: float = 0.6  # within which a beam seeks another to swap frames with
    optimism: float = 0.02  # a swap that costs its two beams more than this is not priced further
    relief_kept: float = 0.6  # repointing is taken to remove at most this part of a beam's harm
    blur_db: float = 0.5  # hides the MODCOD steps, so that a move sees the next one from afar
    rate_exponent: float = 0.5  # with `sharing: none`: 1 counts throughput, and 0 log rates
    power_spare: float = 0.01  # the part over its MODCOD's need that each fitted power has
    power_reach: int = 4  # rungs up or down in one choice; more adapts faster and overshoots
    power_passes: int = 15  # choices in one attempt
    power_turns: int = 3  # one beam in so many chooses at a time, or neighbours overshoot together


class UpdateParameters(NamedTuple):
    """How much an update may change, and when it looks at a fresh plan."""

    handover_price: float = 0.01  # the part of its rate that it costs to change a user's dwells
    usual_moves: float = 3.0  # for each changed user; at so many, the next costs twice as much
    table_price: float = 0.001  # of a usual beam's rate: to light or darken one, or cut it again
    large: float = 0.04  # once this part of the users changes, any beam may move at that price
    worth_a_swap: float = 0.06  # with `sharing: none`, a beam changes for this gain in log rate
    spare_beams: int = 2  # fitted powers stay in range if a frame gains or loses so many beams
    yielded: float = 0.2  # the part of its power that a beam can give up when it is fitted again
    compare_after: float = 0.1  # a fresh plan is compared each time this part of users has changed
    clearly_better: float = 0.05  # and is recommended if it is better by this part
    drift_for_all_beamwidths: float = 30.0  # a satellite's drift that counts as a change of all


LOOP, PROMISES, COVERAGE = LoopParameters(), PromiseParameters(), CoverageParameters()
START, ALLOCATION, MOVES = StartParameters(), AllocationParameters(), MoveParameters()
REFINEMENT, UPDATES = RefinementParameters(), UpdateParameters()
EFFORTS = {"quick": REFINEMENT.quick, "deep": REFINEMENT.deep}
