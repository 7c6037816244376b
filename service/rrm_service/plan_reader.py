"""Wire models to the engine's dataclasses."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields
from operator import attrgetter

import numpy as np

import rrm_core as core
from rrm_api import Plan, PlanRequest, User, system
from rrm_core.arrays import Floats, Ints
from rrm_core.consistency import beam_path, check_consistency, grant_path, segment_path
from rrm_core.lattice import build_lattice
from rrm_core.modcods import build_ladder
from rrm_core.schedule import Beams, Grants, Schedule, Segments
from rrm_core.validation import validate
from rrm_service.problems import quoted

USER_FIELDS = tuple(field.name for field in fields(core.Users))
# Far below any lattice's spacing, and above the rounding of a client that keeps six decimals.
_CENTRE_TOLERANCE = 2e-6


@contextmanager
def within(section: str) -> Iterator[None]:
    """Make the fields in the engine's errors relative to the request, not to its plan."""
    try:
        yield
    except core.InputError as error:
        raise type(error)(f"{section}.{error.field}", error.message) from None


def read_payload(payload: system.Payload) -> core.Payload:
    values = dict(payload)
    values["array"] = core.AntennaArray(**dict(payload.array))
    return core.Payload(**values)


def read_scenario(request: PlanRequest | Plan) -> core.Scenario:
    link = dict(request.link)
    if isinstance(request.link.modcod_set, system.ModcodTable):
        link["modcod_set"] = tuple(
            core.Modcod(**dict(row)) for row in request.link.modcod_set.modcods
        )
    return core.Scenario(
        satellite=core.Satellite(**dict(request.satellite)),
        payload=read_payload(request.payload),
        superframe=core.Superframe(**dict(request.superframe)),
        terminal=core.Terminal(**dict(request.terminal)),
        link=core.Link(**link),
    )


def read_options(request: PlanRequest | Plan) -> core.Options:
    return core.Options(**dict(request.options))


def read_users(users: Sequence[User]) -> core.Users:
    # NumPy reads None as NaN.
    columns = {name: np.array(list(map(attrgetter(name), users)), float) for name in USER_FIELDS}
    columns["demand_bps"][np.isnan(columns["demand_bps"])] = np.inf
    return core.Users(**columns)


def index_ids(ids: Sequence[str], path: str = "users[{}].id") -> dict[str, int]:
    """Each id's row. A repeated id is an error."""
    row_of: dict[str, int] = {}
    for row, name in enumerate(ids):
        first = row_of.setdefault(name, row)
        if first != row:
            raise core.InputError(
                path.format(row),
                f"{quoted(name)} is a duplicate of {path.format(first)}; ids must be unique",
            )
    return row_of


def rows_of(ids: Sequence[str], row_of: dict[str, int], path: str) -> list[int]:
    """The plan's row for each of these ids, which must be the plan's and must not repeat."""
    for name, place in index_ids(ids, path).items():
        if name not in row_of:
            raise core.InputError(path.format(place), f"{quoted(name)} is not a user of the plan")
    return [row_of[name] for name in ids]


def read_plan(plan: Plan, section: str = "plan") -> tuple[core.Plan, dict[str, int]]:
    """The engine's plan, found to be self-consistent, and each id's row. Empties the model."""
    with within(section):
        engine_plan, row_of = _convert_plan(plan)
        check_consistency(engine_plan)
    plan.frames.clear()  # the models take more memory than the engine does
    plan.users.clear()
    return engine_plan, row_of


def _convert_plan(plan: Plan) -> tuple[core.Plan, dict[str, int]]:
    scenario, options, users = read_scenario(plan), read_options(plan), read_users(plan.users)
    validate(scenario, users, options)
    row_of = index_ids([user.id for user in plan.users])
    reasons = [core.Reason[(user.unserved_reason or "served").upper()] for user in plan.users]
    engine_plan = core.Plan(
        scenario=scenario,
        options=options,
        users=users,
        schedule=_read_schedule(plan, scenario, row_of),
        rate_bps=np.array([user.rate_bps for user in plan.users]),
        reason=np.array(reasons, np.int64),
    )
    return engine_plan, row_of


def _read_schedule(plan: Plan, scenario: core.Scenario, row_of: dict[str, int]) -> Schedule:
    if [frame.index for frame in plan.frames] != list(range(scenario.superframe.frames)):
        raise core.PlanError(
            "frames",
            f"must list each index from 0 to {scenario.superframe.frames - 1} in order, lit or not",
        )
    beams = [beam for frame in plan.frames for beam in frame.beams]
    segments = [segment for beam in beams for segment in beam.segments]
    grants = [grant for segment in segments for grant in segment.users]
    modcod_of = {(m.name, m.fecframe): row for row, m in enumerate(build_ladder(scenario).modcods)}
    schedule = Schedule(
        Beams(
            _parent_rows([len(frame.beams) for frame in plan.frames]),
            np.array([beam.beam_index for beam in beams], np.int64),
            np.array([beam.power_w for beam in beams], float),
        ),
        Segments(
            _parent_rows([len(beam.segments) for beam in beams]),
            np.array([segment.first_slot for segment in segments], np.int64),
            np.array([segment.slot_count for segment in segments], np.int64),
            np.array([modcod_of.get((s.modcod, s.fecframe), -1) for s in segments], np.int64),
        ),
        Grants(
            _parent_rows([len(segment.users) for segment in segments]),
            np.array([row_of.get(grant.id, -1) for grant in grants], np.int64),
            np.array([grant.share for grant in grants], float),
            np.array([grant.snir_db for grant in grants], float),
        ),
    )
    for row in np.flatnonzero(schedule.segments.modcod < 0).tolist():
        raise core.PlanError(
            f"{segment_path(schedule, row)}.modcod",
            f"{quoted(segments[row].modcod)} ({segments[row].fecframe}) is not in the plan's "
            "link.modcod_set, or its framing cannot carry it",
        )
    for row in np.flatnonzero(schedule.grants.user < 0).tolist():
        raise core.PlanError(
            f"{grant_path(schedule, row)}.id",
            f"{quoted(grants[row].id)} is not in the plan's users",
        )
    _check_centres(scenario, schedule, np.array([(beam.u, beam.v) for beam in beams]))
    return schedule


def _parent_rows(children: list[int]) -> Ints:
    return np.repeat(np.arange(len(children)), children)


def _check_centres(scenario: core.Scenario, schedule: Schedule, stated: Floats) -> None:
    lattice, beam_index = build_lattice(scenario.payload), schedule.beams.beam_index
    known = np.flatnonzero(beam_index < len(lattice))
    actual = np.column_stack([lattice.u[beam_index[known]], lattice.v[beam_index[known]]])
    wrong = (np.abs(stated.reshape(-1, 2)[known] - actual) > _CENTRE_TOLERANCE).any(axis=1)
    for row in np.flatnonzero(wrong):
        raise core.PlanError(
            f"{beam_path(schedule, known[row])}.beam_index",
            f"this payload's beam {beam_index[known[row]]} is at u = {actual[row, 0]:.6f}, "
            f"v = {actual[row, 1]:.6f}, not at the u and v stated",
        )
