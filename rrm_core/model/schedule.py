"""A plan as flat tables: beams, their segments, and the users' grants in those."""

from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, Literal, Self

import numpy as np

from rrm_core.model.carriers import MAX_CARRIERS
from rrm_core.model.scenario import Options, Payload, Scenario, Users
from rrm_core.numeric.arrays import Bools, Floats, Ints, distinct

# Beam powers in a frame differ by whole steps, which is what a telecommand carries.
POWER_STEP_DB = 0.01
# Equal shares add up to the RF power only within rounding, and must still fit it.
POWER_ROUNDING = 1 + 1e-12
_ALL_FIRST: Any = None


class Reason(IntEnum):
    """Why a user is not served."""

    SERVED = 0
    BELOW_MIN_ELEVATION = 1
    OUTSIDE_SCAN = 2
    LINK_DOES_NOT_CLOSE = 3
    NO_CAPACITY = 4
    NO_DEMAND = 5
    FAINT_USER_BUDGET = 6
    OUTSIDE_BEAMS = 7
    FLUX_LIMIT = 8


@dataclass(frozen=True, eq=False)
class Beams:
    """The lit beams, in frame order."""

    frame: Ints
    beam_index: Ints
    power_w: Floats
    carrier: Ints = _ALL_FIRST  # place in `payload.carriers`

    def __post_init__(self) -> None:
        if self.carrier is None:
            object.__setattr__(self, "carrier", np.zeros(len(self.frame), np.int64))

    @classmethod
    def equal_power(
        cls, payload: Payload, frame: Ints, beam_index: Ints, carrier: Ints = _ALL_FIRST
    ) -> Self:
        return cls(frame, beam_index, payload.equal_share_w(np.bincount(frame))[frame], carrier)

    def __len__(self) -> int:
        return len(self.frame)

    @property
    def interference_group(self) -> Ints:
        """Beams hear each other in full where this is equal. All of a `frame` share RF power."""
        return self.frame * MAX_CARRIERS + self.carrier

    @property
    def cell(self) -> Ints:
        """One number for each direction and carrier, whatever the frame."""
        return self.beam_index * MAX_CARRIERS + self.carrier

    @property
    def key(self) -> Ints:
        """One number for each lit beam, which rises in a plan's order."""
        return (self.frame << 40) + self.cell

    def by_frequency(self, payload: Payload) -> Self:
        """As flux counts them: both polarisations of a frequency on its first carrier."""
        twin = payload.cross_polar[self.carrier]
        return replace(
            self, carrier=np.where(twin < 0, self.carrier, np.minimum(self.carrier, twin))
        )

    def levelled(self, payload: Payload) -> Self:
        """At equal power."""
        return self.equal_power(payload, self.frame, self.beam_index, self.carrier)

    def take(self, rows: Ints | Bools) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    def joined(self, *others: Self) -> Self:
        """All, in a plan's order."""
        every = type(self)(
            *map(np.concatenate, zip(*(vars(b).values() for b in (self, *others)), strict=True))
        )
        return every.take(np.argsort(every.key))

    def with_frames_of(self, other: Self, chosen: Bools) -> Self:
        """With the other's beams in the chosen frames."""
        return self.take(~chosen[self.frame]).joined(other.take(chosen[other.frame]))

    def at_power(self, power_w: Floats) -> Self:
        return replace(self, power_w=power_w)

    def rows_of(self, other: "Beams") -> Ints:
        """For each of the other's beams, the row here with its frame, index and carrier, or -1."""
        keys, wanted = self.key, other.key
        order = np.append(np.argsort(keys, kind="stable"), -1)
        row = order[np.searchsorted(keys[order[:-1]], wanted)]
        return np.where(np.append(keys, -1)[row] == wanted, row, -1)


def changes_by_frame(before: Beams, after: Beams) -> Ints:
    """The beams that are lit, darkened or given another power, in each frame up to the last lit."""
    row, frames = (
        before.rows_of(after),
        max(before.frame.max(initial=0), after.frame.max(initial=0)),
    )
    is_same = np.append(before.power_w, np.nan)[row] == after.power_w
    changed = np.append(after.frame[~is_same], before.frame[after.rows_of(before) < 0])
    return np.bincount(changed, minlength=frames + 1)


@dataclass(frozen=True, eq=False)
class Segments:
    """Runs of slots with one MODCOD, in the order of their beams and then of time."""

    beam: Ints  # row of Beams
    first_slot: Ints
    slot_count: Ints
    modcod: Ints  # row of `usable_modcods(scenario)`
    # Whole physical-layer frames, which then give the rate. None under ideal framing, and in older
    # format 5 plans, which count parts of frames.
    plframes: Ints | None = None

    @classmethod
    def none(cls) -> Self:
        return cls(*np.empty((4, 0), np.int64))


@dataclass(frozen=True, eq=False)
class Grants:
    """Users' shares of segments, in the order of their segments."""

    segment: Ints  # row of Segments
    user: Ints  # row of Users
    share: Floats
    snir_db: Floats
    worst_snir_db: Floats | None = None  # over the stated errors and validity, if there are any


@dataclass(frozen=True, eq=False)
class Schedule:
    beams: Beams
    segments: Segments
    grants: Grants
    # At most one run of each beam's slots, kept for the time plan that new terminals must read.
    signalling: Segments = field(default_factory=Segments.none)
    # Rows of the beams that carry nothing, and stay lit only because an update held them.
    idle: Ints = field(default_factory=lambda: np.empty(0, np.int64))

    @property
    def signals(self) -> Bools:
        """By beam."""
        return np.asarray(np.bincount(self.signalling.beam, minlength=len(self.beams)) > 0)

    def signalled_among(self, others: Beams) -> Bools:
        """For each of the others: whether it is lit here, with signalling."""
        return self.beams.take(self.signals).rows_of(others) >= 0

    @property
    def grant_beam(self) -> Ints:
        return self.segments.beam[self.grants.segment]

    @property
    def grant_modcod(self) -> Ints:
        return self.segments.modcod[self.grants.segment]

    @property
    def user_dwells(self) -> tuple[Ints, Ints]:
        """Each user and beam that share a grant, once, by user and then in time."""
        count = max(len(self.beams), 1)
        return np.divmod(distinct(self.grants.user * count + self.grant_beam), count)

    @property
    def logon_only(self) -> Bools:
        """The beams that are lit only for logon areas. They have no segments."""
        bare = np.asarray(np.bincount(self.segments.beam, minlength=len(self.beams)) == 0)
        bare[self.idle] = False
        return bare

    def user_carriers(self, users: int) -> Ints:
        """The carrier that serves each user, or -1."""
        carrier = np.full(users, -1)
        carrier[self.grants.user] = self.beams.carrier[self.grant_beam]
        return carrier

    def grant_time(self, scenario: Scenario) -> Floats:
        """The part of its frame that each grant fills."""
        slots = self.segments.slot_count[self.grants.segment]
        return slots / scenario.superframe.slots_per_frame * self.grants.share

    def grant_bps(self, scenario: Scenario, efficiency: Floats) -> Floats:
        """Equation (9) for each grant, at an efficiency in bits per symbol of its slots."""
        frame_baud = scenario.payload.symbol_rate_baud / scenario.superframe.frames
        return frame_baud * efficiency * self.grant_time(scenario)


Stop = Literal["met", "stalled", "out_of_work"]


@dataclass(frozen=True, kw_only=True)
class StageReport:
    """What one stage of the planner's loop reached, the work that it did, and why it stopped."""

    name: str
    reached: float  # the part of its users, ground or promised rate that is served, from 0 to 1
    geometric_mean_rate_bps: float
    steps: int  # each makes a whole schedule
    rounds: int  # of moving beams, in all its steps
    stopped: Stop


@dataclass(frozen=True, kw_only=True)
class LimitCost:
    """What an update left undone because it could change only so many beams."""

    max_beam_changes: int
    geometric_mean_loss: float  # an estimate of the part that moving more beams would add
    unserved_users: int  # for whom further beams could be lit
    unmet_committed_bps: float  # that further beams could carry

    @property
    def held_beams_back(self) -> bool:
        has_cost = self.geometric_mean_loss or self.unserved_users or self.unmet_committed_bps
        return bool(has_cost) or self.max_beam_changes == 0


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan:
    scenario: Scenario
    options: Options
    users: Users
    schedule: Schedule
    rate_bps: Floats
    reason: Ints  # a Reason for each user
    refinement_gain: float | None = None  # throughput over the unrefined plan's, less 1
    # The part of the others' geometric mean rate that faint users take.
    faint_user_cost: float | None = None
    stages: tuple[StageReport, ...] = ()  # with shared beams, if the plan has just been made
    limit_cost: LimitCost | None = None  # after an update with `max_beam_changes`
    modulator: Ints | None = None  # that feeds each of `schedule.beams`, on a transparent payload
    # With `save_power`: the RF power that each frame's beams share, if that is not the payload's.
    operating_power_w: float | None = None

    @property
    def operating_scenario(self) -> Scenario:
        """With the RF power at which the plan runs."""
        if self.operating_power_w is None:
            return self.scenario
        return self.scenario.at_power(self.operating_power_w)

    @property
    def radiated_power_w(self) -> float:
        """The mean over the cycle."""
        return float(self.schedule.beams.power_w.sum()) / self.scenario.superframe.frames
