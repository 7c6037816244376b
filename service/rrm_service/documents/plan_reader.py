"""Wire models to the engine's dataclasses."""

from collections.abc import Iterable, Iterator
from dataclasses import fields, replace
from itertools import chain
from operator import attrgetter
from typing import Any, cast

import numpy as np
from pydantic import BaseModel

import rrm_core as core
from rrm_api import ColumnPlan, Plan, system
from rrm_api.plans import Changes, Frame, System
from rrm_api.tables import SegmentColumns
from rrm_core import Beams, Grants, Schedule, Segments
from rrm_core.checking import beam_path, check_schedule
from rrm_core.model import validate, within, written_names
from rrm_core.numeric import Floats, Ints
from rrm_core.physics import build_ladder, build_lattice
from rrm_service.base.problems import quoted
from rrm_service.documents.user_reader import USER_FIELDS, check_ids, read_user_table

# Far below any lattice's spacing, and above the rounding of a client that keeps six decimals.
_CENTRE_TOLERANCE = 2e-6
_Modcods = dict[tuple[str, str], int]
_Stated = tuple[Schedule, Floats, Floats]  # and the beams' centres, and their modulators or NaN


def for_engine(value: Any) -> Any:
    """A section as the engine's dataclass of the same name."""
    if isinstance(value, system.ModcodTable):
        return for_engine(value.modcods)
    if isinstance(value, BaseModel):
        section = getattr(core, type(value).__name__)
        names = written_names(section)
        return section(**{names[name].name: for_engine(x) for name, x in value})
    return tuple(map(for_engine, value)) if isinstance(value, list) else value


def read_payload(payload: system.Payload) -> core.Payload:
    return cast(core.Payload, for_engine(payload))


def read_scenario(request: System) -> core.Scenario:
    return core.Scenario(
        **{f.name: for_engine(getattr(request, f.name)) for f in fields(core.Scenario)}
    )


def read_options(request: System) -> core.Options:
    return cast(core.Options, for_engine(request.options))


def read_plan(plan: Plan | ColumnPlan, section: str = "plan") -> tuple[core.Plan, list[str]]:
    """The engine's plan, found to be self-consistent, and its users' ids."""
    engine_plan, ids = read_unchecked_plan(plan, section)
    with within(section):
        check_schedule(engine_plan)
    return engine_plan, ids


def read_unchecked_plan(
    plan: Plan | ColumnPlan, section: str = "plan"
) -> tuple[core.Plan, list[str]]:
    """Validated but for its schedule, for an engine function that checks that itself.

    Frames and users are gone through once only, since they may come as iterators.
    """
    with within(section):
        scenario, options = read_scenario(plan), read_options(plan)
        names = (*USER_FIELDS, "rate_bps", "unserved_reason")
        table = read_user_table(plan.users, "users", names, scenario.pools)
        users = table.users()
        validate(scenario, users, options)
        if isinstance(plan, ColumnPlan):
            check_ids(table.ids, table.id_path)
            schedule, centres, modulator = _schedule_of_tables(plan, scenario)
        else:
            row_of = dict(zip(table.ids, range(len(users)), strict=True))
            check_ids(table.ids if len(row_of) < len(users) else (), table.id_path)
            schedule, centres, modulator = _schedule_of_frames(plan.frames, scenario, row_of)
        _check_centres(scenario, schedule, centres)
    cost_percent = plan.summary.faint_user_cost_percent
    engine_plan = core.Plan(
        scenario=scenario,
        options=options,
        users=users,
        schedule=schedule,
        rate_bps=table.column("rate_bps"),
        faint_user_cost=None if cost_percent is None else cost_percent / 100,
        reason=table.column("unserved_reason").astype(np.int64),
        limit_cost=_limit_cost(plan.changes),
        modulator=_modulators(scenario.payload, modulator, len(schedule.beams)),
        operating_power_w=plan.summary.operating_power_w,
    )
    return engine_plan, table.ids


def churn_of(plan: Plan | ColumnPlan) -> float:
    return plan.changes.churn if plan.changes else 0.0


def _modulators(payload: core.Payload, stated: Floats, beams: int) -> Ints | None:
    """A beam that states none among others that do gets -1, which the engine refuses."""
    is_stated = ~np.isnan(stated)
    if is_stated.any() or (payload.is_transparent and beams == 0):
        return np.where(is_stated, stated, -1).astype(np.int64)
    return None


def _limit_cost(changes: Changes | None) -> core.LimitCost | None:
    if changes is None or (cost := changes.limit_cost) is None:
        return None
    return core.LimitCost(
        max_beam_changes=cost.max_beam_changes,
        geometric_mean_loss=cost.geometric_mean_loss_percent / 100,
        unserved_users=cost.unserved_users,
        unmet_committed_bps=cost.unmet_committed_bps,
    )


def _modcod_rows(scenario: core.Scenario) -> _Modcods:
    return {(m.name, m.fecframe): row for row, m in enumerate(build_ladder(scenario).modcods)}


def _unknown_modcod(path: str, name: str, fecframe: str) -> core.PlanError:
    return core.PlanError(
        path,
        f"{quoted(name)} ({fecframe}) is not in the plan's link.modcod_set, or its framing "
        "cannot carry it",
    )


def _counted(plframes: Any) -> Ints | None:
    counts = np.nan_to_num(plframes).astype(np.int64)
    return counts if counts.any() else None


def _schedule_of_tables(plan: ColumnPlan, scenario: core.Scenario) -> _Stated:
    """The tables' links have been checked."""
    modcod_of, ladder_row = _modcod_rows(scenario), []
    for row, modcod in enumerate(zip(plan.modcods.name, plan.modcods.fecframe, strict=True)):
        if modcod not in modcod_of:
            raise _unknown_modcod(f"modcods.name[{row}]", *modcod)
        ladder_row.append(modcod_of[modcod])

    def runs(table: SegmentColumns) -> Segments:
        return Segments(
            _ints(table.beam),
            _ints(table.first_slot),
            _ints(table.slot_count),
            _ints(ladder_row)[_ints(table.modcod)],
            _counted(np.asarray(table.plframes, float)),
        )

    beams, grants = plan.beams, plan.grants
    carrier = _ints(beams.carrier) if len(beams.carrier) else np.zeros(len(beams.frame), np.int64)
    schedule = Schedule(
        Beams(_ints(beams.frame), _ints(beams.beam_index), np.asarray(beams.power_w), carrier),
        runs(plan.segments),
        Grants(
            _ints(grants.segment),
            _ints(grants.user),
            np.asarray(grants.share),
            np.asarray(grants.snir_db),
        ),
        runs(plan.signalling) if plan.signalling else Segments.none(),
        np.flatnonzero(beams.idle),
    )
    return schedule, np.column_stack([beams.u, beams.v]), np.asarray(beams.modulator, float)


def _ints(values: Any) -> Ints:
    return np.asarray(values, np.int64)


def _schedule_of_frames(
    frames: Iterable[Frame], scenario: core.Scenario, row_of: dict[str, int]
) -> _Stated:
    modcod_of, indices, pieces = _modcod_rows(scenario), [], []
    for place, frame in enumerate(frames):
        indices.append(frame.index)
        pieces.append(_frame_columns(place, frame, modcod_of, row_of))
    if indices != list(range(scenario.superframe.frames)):
        raise core.PlanError(
            "frames",
            f"must list each index from 0 to {scenario.superframe.frames - 1} in order, lit or not",
        )
    x = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
    frame_of, beam_of, segment_of = (
        np.arange(len(x[name])).repeat(x[name]) for name in ("beams", "segments", "grants")
    )
    signalling = Segments(np.flatnonzero(x["signals"]), *x["signalling"].T)
    schedule = Schedule(
        Beams(frame_of, x["beam_index"], x["power_w"], x["carrier"]),
        Segments(beam_of, x["first_slot"], x["slot_count"], x["modcod"], _counted(x["plframes"])),
        Grants(segment_of, x["user"], x["share"], x["snir_db"]),
        replace(signalling, plframes=_counted(signalling.plframes)),
        np.flatnonzero(x["idle"]),
    )
    return schedule, np.column_stack([x["u"], x["v"]]), x["modulator"]


def _frame_columns(
    place: int, frame: Frame, modcod_of: _Modcods, row_of: dict[str, int]
) -> dict[str, Any]:
    """`beams`, `segments` and `grants` count each parent's children."""

    def each(rows: list[Any], *names: str) -> Iterator[Any]:
        return map(attrgetter(*names), rows)

    def numbers(rows: list[Any], kind: type, *names: str) -> dict[str, Any]:
        return {name: np.fromiter(each(rows, name), kind, len(rows)) for name in names}

    beams = frame.beams
    segments = list(chain.from_iterable(each(beams, "segments")))
    grants = list(chain.from_iterable(each(segments, "users")))
    counts = np.fromiter(map(len, each(beams, "segments")), np.int64)
    try:
        modcod = np.fromiter(
            map(modcod_of.__getitem__, each(segments, "modcod", "fecframe")), np.int64
        )
        user = np.fromiter(map(row_of.__getitem__, each(grants, "id")), np.int64)
        signalling = [
            (run.first_slot, run.slot_count, modcod_of[run.modcod, run.fecframe], run.plframes or 0)
            for run in each(beams, "signalling")
            if run is not None
        ]
    except KeyError:
        raise next(_faults(place, frame, modcod_of, row_of)) from None
    logon, idle = (np.fromiter(each(beams, name), bool) for name in ("logon", "idle"))
    if (np.sum([counts > 0, logon, idle], axis=0) != 1).any():
        raise next(_faults(place, frame, modcod_of, row_of))
    return {
        "beams": [len(beams)],
        "segments": counts,
        "grants": np.fromiter(map(len, each(segments, "users")), np.int64),
        "modcod": modcod,
        "user": user,
        "idle": idle,
        "signals": np.array([run is not None for run in each(beams, "signalling")], bool),
        "signalling": _ints(signalling).reshape(-1, 4),
        **numbers(beams, np.int64, "beam_index", "carrier"),
        **numbers(beams, float, "power_w", "u", "v", "modulator"),
        **numbers(segments, np.int64, "first_slot", "slot_count"),
        **numbers(segments, float, "plframes"),
        **numbers(grants, float, "share", "snir_db"),
    }


def _faults(
    place: int, frame: Frame, modcod_of: _Modcods, row_of: dict[str, int]
) -> Iterator[core.PlanError]:
    for b, beam in enumerate(frame.beams):
        path = f"frames[{place}].beams[{b}].segments"
        if beam.idle and (beam.logon or beam.segments):
            field = f"frames[{place}].beams[{b}].idle"
            yield core.PlanError(field, "is for a beam with no segments that is not for logon")
        if not beam.idle and beam.logon == bool(beam.segments):
            yield core.PlanError(
                path,
                "must be empty in a logon beam"
                if beam.logon
                else "the beam is lit for nobody; give it a user or remove it",
            )
        if (run := beam.signalling) and (run.modcod, run.fecframe) not in modcod_of:
            field = f"frames[{place}].beams[{b}].signalling.modcod"
            yield _unknown_modcod(field, run.modcod, run.fecframe)
        for s, segment in enumerate(beam.segments):
            if (segment.modcod, segment.fecframe) not in modcod_of:
                yield _unknown_modcod(f"{path}[{s}].modcod", segment.modcod, segment.fecframe)
            for g, grant in enumerate(segment.users):
                if grant.id not in row_of:
                    yield core.PlanError(
                        f"{path}[{s}].users[{g}].id",
                        f"{quoted(grant.id)} is not in the plan's users",
                    )


def _check_centres(scenario: core.Scenario, schedule: Schedule, stated: Floats) -> None:
    lattice, beam_index = build_lattice(scenario.payload), schedule.beams.beam_index
    known = np.flatnonzero(beam_index < len(lattice))
    actual = np.column_stack([lattice.u[beam_index[known]], lattice.v[beam_index[known]]])
    wrong = (np.abs(stated[known] - actual) > _CENTRE_TOLERANCE).any(axis=1)
    for row in np.flatnonzero(wrong):
        raise core.PlanError(
            f"{beam_path(schedule, known[row])}.beam_index",
            f"this payload's beam {beam_index[known[row]]} is at u = {actual[row, 0]:.6f}, "
            f"v = {actual[row, 1]:.6f}, not at the u and v stated",
        )
