"""What the payload needs of a plan, which never includes users.

That is beams and powers, with slots and MODCODs if it is regenerative, or else with modulators.
"""

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from rrm_core.checking.consistency import segment_path
from rrm_core.model.errors import InputError, PlanError
from rrm_core.model.schedule import POWER_STEP_DB, Plan, Segments
from rrm_core.numeric.arrays import Floats, Ints, from_db, run_starts, to_db
from rrm_core.physics.framing import guard_symbols
from rrm_core.physics.lattice import lattice_fingerprint
from rrm_core.physics.modcod_table import SPREAD_MODCODS, STANDARD_BY_KEY
from rrm_core.physics.modcods import build_ladder

TRANSPARENT_FORMAT = 4
NO_ID = "0" * 32
MAX_POWER_STEPS = MAX_MODULATOR = 16_383
MAX_TABLE_BEAMS, MAX_TABLE_SEGMENTS = 250_000, 1_000_000
LATEST_ACTIVATION_US = 253_402_300_799_000_000  # the end of the year 9999
MODCOD_BY_CODE = {(mode.pls_code, mode.vlsnr_index): mode for mode in STANDARD_BY_KEY.values()}
SPREAD_CODES = frozenset(mode.pls_code for mode in SPREAD_MODCODS)
_EPOCH, _MICROSECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)


class Segment(NamedTuple):
    first_slot: int
    slot_count: int
    pls_code: int
    vlsnr_index: int | None
    plframes: int | None = None

    @property
    def modcod(self) -> str:
        return MODCOD_BY_CODE[self.pls_code, self.vlsnr_index].name

    @property
    def fecframe(self) -> str:
        return MODCOD_BY_CODE[self.pls_code, self.vlsnr_index].fecframe


class Beam(NamedTuple):
    beam_index: int
    power_steps: int  # below the frame's reference
    segments: tuple[Segment, ...]  # none if idle, lit only for logon, or fed by a modulator
    carrier: int = 0
    signalling: Segment | None = None
    modulator: int | None = None  # the gateway's, on a transparent payload


class Frame(NamedTuple):
    reference_power_w: float  # that of its strongest beam; 0 in a dark frame
    beams: tuple[Beam, ...]  # by rising index, then carrier

    def power_w(self, beam: Beam) -> float:
        return float(self.reference_power_w * 10 ** (-beam.power_steps * POWER_STEP_DB / 10))


class Timing(NamedTuple):
    symbol_rate_baud: float
    frames: int
    slots_per_frame: int
    symbols_per_slot: int
    format_5: bool
    postamble_symbols: int  # this and the next are 0 under ideal framing
    guard_symbols: int


@dataclass(frozen=True)
class Table:
    plan_id: bytes  # a transparent payload's table serves many plans, and has its `table_id` here
    lattice_fingerprint: bytes
    activation_us: int | None  # since 1970 in UTC, with no leap seconds
    timing: Timing
    frames: tuple[Frame, ...]
    base_plan_id: bytes | None = None  # if it was read from a difference

    carriers: tuple[
        tuple[float, str], ...
    ] = ()  # frequency in Hz and polarisation, if it names any
    # Its beams with no segments and no signalling are idle. Format 2 takes them for logon beams.
    has_idle_beams: bool = False
    is_transparent: bool = False

    @property
    def whole_frames(self) -> bool:
        """Whether its segments give their `plframes`."""
        beams = (beam for frame in self.frames for beam in frame.beams)
        runs = (run for beam in beams for run in (*beam.segments, beam.signalling) if run)
        return next((run.plframes is not None for run in runs), False)

    @property
    def format_version(self) -> int:
        """The earliest that can carry it."""
        if self.is_transparent:
            return TRANSPARENT_FORMAT
        beams = [beam for frame in self.frames for beam in frame.beams]
        if self.has_idle_beams or any(beam.signalling for beam in beams):
            return 3
        codes = {segment.pls_code for beam in beams for segment in beam.segments}
        later = self.carriers or self.whole_frames or codes & SPREAD_CODES
        return 2 if later or not all(beam.segments for beam in beams) else 1

    @property
    def activation_time(self) -> datetime | None:
        return None if self.activation_us is None else _EPOCH + self.activation_us * _MICROSECOND

    def activated_at(self, time: datetime | None) -> "Table":
        return replace(self, activation_us=None if time is None else microseconds(time))


def microseconds(time: datetime, field: str = "activation_time") -> int:
    """As a table's `activation_us`."""
    if time.tzinfo is None:
        raise InputError(field, "must have a time zone, such as datetime.UTC")
    if not 0 <= (since := (time - _EPOCH) // _MICROSECOND) <= LATEST_ACTIVATION_US:
        raise InputError(field, "must be in the years 1970 to 9999")
    return since


def in_utc(time: datetime, field: str) -> datetime:
    """Refuses a time that a table could not hold."""
    return _EPOCH + microseconds(time, field) * _MICROSECOND


def as_uploaded(plan: Plan) -> Plan:
    """The plan with its powers as a table carries them. The planner's own are unchanged."""
    beams, (reference_w, steps) = plan.schedule.beams, _power_steps(plan)
    power_w = reference_w[beams.frame] * from_db(steps.astype(np.float64) * -POWER_STEP_DB)
    return replace(plan, schedule=replace(plan.schedule, beams=replace(beams, power_w=power_w)))


def _power_steps(plan: Plan) -> tuple[Floats, Ints]:
    """Powers between two steps are rounded down, so that no limit is passed."""
    beams, reference_w = plan.schedule.beams, np.zeros(plan.scenario.superframe.frames)
    np.maximum.at(reference_w, beams.frame, beams.power_w)
    steps = np.ceil(to_db(reference_w[beams.frame] / beams.power_w) / POWER_STEP_DB - 1e-6)
    return reference_w, steps.astype(np.int64)


def build_table(plan: Plan, plan_id: str) -> Table:
    """Raises PlanError for a plan that the format cannot hold."""
    if not re.fullmatch("[0-9a-f]{32}", plan_id):
        raise PlanError("plan_id", "must be the 32 hexadecimal digits that the planner gave it")
    scenario, beams, (reference_w, steps) = plan.scenario, plan.schedule.beams, _power_steps(plan)
    is_transparent = scenario.payload.is_transparent
    segments = 0 if is_transparent else len(plan.schedule.segments.beam)
    if len(beams) > MAX_TABLE_BEAMS or segments > MAX_TABLE_SEGMENTS:
        raise PlanError(
            "frames",
            f"a table holds {MAX_TABLE_BEAMS:,} beams and {MAX_TABLE_SEGMENTS:,} segments at most",
        )
    if steps.max(initial=0) > MAX_POWER_STEPS:
        raise PlanError("frames", "two powers in a frame are further apart than a table can hold")
    rows = _switched_beams(plan, steps) if is_transparent else _modulated_beams(plan, steps)
    superframe = scenario.superframe
    spans = pairwise(run_starts(beams.frame, superframe.frames).tolist())
    frames = tuple(
        Frame(power_w, tuple(sorted(rows[first:last], key=attrgetter("beam_index", "carrier"))))
        for power_w, (first, last) in zip(reference_w.tolist(), spans, strict=True)
    )
    format_5 = superframe.framing != "ideal"
    timing = Timing(
        float(scenario.payload.symbol_rate_baud),
        superframe.frames,
        superframe.slots_per_frame,
        superframe.symbols_per_slot,
        format_5,
        superframe.postamble_symbols * format_5,
        guard_symbols(scenario) * format_5,
    )
    if timing.guard_symbols >= 2**32:
        raise PlanError("superframe.guard_time_s", "is more symbols than a table can hold")
    fingerprint = lattice_fingerprint(scenario.payload)
    carriers = tuple(
        (float(c.frequency_hz), str(c.polarisation)) for c in scenario.payload.carriers
    )
    if len(carriers) == 1 and carriers[0][0] == scenario.payload.frequency_hz:
        carriers = ()  # the payload's only one, as format 1 takes it
    return Table(
        bytes.fromhex(plan_id),
        fingerprint,
        None,
        timing,
        frames,
        carriers=carriers,
        has_idle_beams=len(plan.schedule.idle) > 0 and not is_transparent,
        is_transparent=is_transparent,
    )


def _switched_beams(plan: Plan, power_steps: Ints) -> list[Beam]:
    assert plan.modulator is not None
    beams = plan.schedule.beams
    rows = np.column_stack([beams.beam_index, power_steps, beams.carrier, plan.modulator]).tolist()
    return [
        Beam(beam_index, steps, (), carrier, modulator=modulator)
        for beam_index, steps, carrier, modulator in rows
    ]


def _modulated_beams(plan: Plan, power_steps: Ints) -> list[Beam]:
    beams, signalling = plan.schedule.beams, plan.schedule.signalling
    segments = _segments(plan, plan.schedule.segments)
    spans = pairwise(run_starts(plan.schedule.segments.beam, len(beams)).tolist())
    columns = beams.beam_index.tolist(), power_steps.tolist(), beams.carrier.tolist()
    rows = [
        Beam(beam_index, steps, tuple(segments[first:last]), carrier)
        for beam_index, steps, carrier, (first, last) in zip(*columns, spans, strict=True)
    ]
    for row, run in zip(signalling.beam.tolist(), _segments(plan, signalling), strict=True):
        rows[row] = rows[row]._replace(signalling=run)
    return rows


def _segments(plan: Plan, cuts: Segments) -> list[Segment]:
    modcods, codes = build_ladder(plan.scenario).modcods, {}
    for row, first_use in zip(*np.unique(cuts.modcod, return_index=True), strict=True):
        standard = STANDARD_BY_KEY.get((modcods[row].name, modcods[row].fecframe))
        if standard is None:
            raise PlanError(
                f"{segment_path(plan.schedule, int(first_use))}.modcod",
                f"{modcods[row].name!r} has no PLS code, so a telecommand cannot carry it; "
                "name custom MODCODs as DVB-S2X does",
            )
        codes[int(row)] = standard.pls_code, standard.vlsnr_index
    plframes = [None] * len(cuts.beam) if cuts.plframes is None else cuts.plframes.tolist()
    columns = cuts.first_slot.tolist(), cuts.slot_count.tolist(), cuts.modcod.tolist(), plframes
    return [
        Segment(first, count, *codes[row], whole)
        for first, count, row, whole in zip(*columns, strict=True)
    ]
