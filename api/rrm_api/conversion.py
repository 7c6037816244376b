"""Requests, plans and evaluations from one form to the other. Only their layout changes."""

from collections.abc import Collection, Sequence
from typing import Any, overload

from pydantic import BaseModel
from pydantic_core import to_json

from rrm_api.columns import ColumnEvaluation, ColumnPlan, ColumnPlanRequest
from rrm_api.evaluations import EvaluatedUser, Evaluation, Interferer
from rrm_api.plans import (
    Beam,
    Plan,
    PlannedUser,
    PlanRequest,
    Segment,
    SegmentUser,
    Signalling,
    User,
)
from rrm_api.system import Superframe
from rrm_api.table_checks import TableError, check_tables

Json = dict[str, Any]
VERSION = {"column_format_version": 1}
# What a plan in the object form says of every user. Other fields are left out at their defaults.
ALWAYS_WRITTEN = (
    *("altitude_m", "attenuation_db", "g_over_t_db_k", "demand_bps", "committed_bps", "weight"),
    "unserved_reason",
)


@overload
def to_columns(document: PlanRequest) -> ColumnPlanRequest: ...
@overload
def to_columns(document: Plan) -> ColumnPlan: ...
@overload
def to_columns(document: Evaluation) -> ColumnEvaluation: ...
def to_columns(document: BaseModel) -> BaseModel:
    """The document in column form. Raises ValueError for a plan that contradicts itself."""
    return _converted(document, _TO_COLUMNS)


@overload
def from_columns(document: ColumnPlanRequest) -> PlanRequest: ...
@overload
def from_columns(document: ColumnPlan) -> Plan: ...
@overload
def from_columns(document: ColumnEvaluation) -> Evaluation: ...
def from_columns(document: BaseModel) -> BaseModel:
    """The document in object form. Raises ValueError for tables that do not fit together."""
    check_tables(document)
    return _converted(document, _FROM_COLUMNS)


def _converted(document: BaseModel, ways: dict[type, tuple[Any, type[BaseModel]]]) -> BaseModel:
    for kind, (convert, other) in ways.items():
        if isinstance(document, kind):
            stated = document.model_dump(mode="json", exclude_unset=True)
            return other.model_validate_json(to_json(convert(stated)))
    raise TypeError(f"give one of {', '.join(kind.__name__ for kind in ways)}")


def columns_of(
    rows: Sequence[Json], model: type[BaseModel], but: Collection[str] = (), stated: bool = False
) -> Json:
    """Without columns that hold only the default or, with `stated`, that no row mentions."""
    table: Json = {}
    mentioned: set[str] = set().union(*rows)
    for name, field in model.model_fields.items():
        if name not in but and (field.is_required() or name in mentioned):
            default = None if field.is_required() else field.default
            column = [row.get(name, default) for row in rows]
            if stated or field.is_required() or column.count(default) < len(column):
                table[name] = column
    return table


def _rows_of(table: Json, sparse: Json | None = None) -> list[Json]:
    """A row leaves out a field that has its value in `sparse`."""
    given = {name: column for name, column in table.items() if column}
    rows = [dict(zip(given, row, strict=True)) for row in zip(*given.values(), strict=True)]
    for name, usual in (sparse or {}).items():
        for row in rows if name in given else ():
            if row[name] == usual:
                del row[name]
    return rows


def _defaults(model: type[BaseModel]) -> Json:
    return {name: x.default for name, x in model.model_fields.items() if not x.is_required()}


def _without(document: Json, *names: str) -> Json:
    return {name: value for name, value in document.items() if name not in (*names, *VERSION)}


def _adopt(parents: list[Json], key: str, children: list[Json], link: str) -> None:
    for parent in parents:
        parent[key] = []
    for child in children:
        parents[int(child.pop(link))][key].append(child)


def request_to_columns(request: Json) -> Json:
    return VERSION | request | {"users": columns_of(request["users"], User)}


def request_from_columns(request: Json) -> Json:
    return _without(request) | {"users": _rows_of(request["users"], _defaults(User))}


def frame_count_of(plan: Json) -> int:
    return int((_defaults(Superframe) | plan.get("superframe", {}))["frames"])


def plan_to_columns(plan: Json) -> Json:
    """`frames` is gone through once, so it may be an iterator."""
    users = columns_of(plan["users"], PlannedUser)
    row_of = {name: row for row, name in enumerate(users["id"])}
    if len(row_of) < len(users["id"]):
        raise TableError("users", "has an id twice")
    beams, segments, signalling, grants, indices = _flatten(plan["frames"], row_of)
    if indices != list(range(frame_count_of(plan))):
        raise TableError("frames", "must list each of the superframe's frames in order")
    for runs in (segments, signalling):
        runs["modcod"] = list(zip(runs["modcod"], runs.pop("fecframe"), strict=True))
    names = sorted({*segments["modcod"], *signalling["modcod"]})
    place_of = {modcod: place for place, modcod in enumerate(names)}
    for runs in (segments, signalling):
        runs["modcod"] = [place_of[modcod] for modcod in runs["modcod"]]
    optional = (segments, "plframes"), (signalling, "plframes"), (grants, "worst_snir_db")
    for table, name in (*optional, (beams, "modulator")):
        if table[name].count(None) == len(table[name]):
            del table[name]
    if not (any(beams["carrier"]) or (beams["carrier"] and plan["payload"].get("carriers"))):
        del beams["carrier"]
    if not any(beams["idle"]):
        del beams["idle"]
    modcods = {"name": [name for name, _ in place_of], "fecframe": [size for _, size in place_of]}
    tables = {"modcods": modcods, "beams": beams, "segments": segments, "grants": grants}
    if signalling["beam"]:
        tables["signalling"] = signalling
    return VERSION | _without(plan, "format_version", "frames", "users") | tables | {"users": users}


def _flatten(frames: Any, row_of: dict[str, int]) -> tuple[Json, Json, Json, Json, list[int]]:
    def empty(link: str, model: type[BaseModel], *but: str) -> Json:
        return {name: [] for name in (link, *model.model_fields) if name not in but}

    def add(table: Json, row: Json) -> int:
        for name, column in table.items():
            column.append(row.get(name))
        return len(column) - 1

    beams = empty("frame", Beam, "segments", "logon", "signalling")
    segments, signalling = empty("beam", Segment, "users"), empty("beam", Signalling)
    grants, indices = empty("segment", SegmentUser, "id"), []
    grants = {"segment": [], "user": []} | grants
    for f, frame in enumerate(frames):
        indices.append(frame["index"])
        for b, beam in enumerate(frame["beams"]):
            uses = bool(beam["segments"]), beam.get("logon", False), beam.get("idle", False)
            if sum(uses) != 1:
                raise TableError(
                    f"frames[{f}].beams[{b}]",
                    "must have segments or be for logon or idle, and only one of these",
                )
            lit = add(beams, {"frame": f, "carrier": 0, "idle": False} | beam)
            if beam.get("signalling"):
                add(signalling, beam["signalling"] | {"beam": lit})
            for segment in beam["segments"]:
                cut = add(segments, segment | {"beam": lit})
                for grant in segment["users"]:
                    if grant["id"] not in row_of:
                        raise TableError(f"frames[{f}].beams[{b}]", "serves an unknown user")
                    add(grants, grant | {"segment": cut, "user": row_of[grant["id"]]})
    return beams, segments, signalling, grants, indices


def _runs(table: Json, modcods: Json) -> list[Json]:
    """Segments or signalling as rows, with their MODCODs by name."""
    used = list(map(int, table["modcod"]))
    named = {
        "modcod": [modcods["name"][row] for row in used],
        "fecframe": [modcods["fecframe"][row] for row in used],
    }
    return _rows_of(table | named, {"plframes": None})


def plan_from_columns(plan: Json) -> Json:
    ids, modcods, defaults = plan["users"]["id"], plan["modcods"], _defaults(PlannedUser)
    whose = {"id": [ids[int(row)] for row in plan["grants"]["user"]]}
    grants = _rows_of(whose | _without(plan["grants"], "user"), {"worst_snir_db": None})
    segments = _runs(plan["segments"], modcods)
    beams = _rows_of(plan["beams"], {"idle": False, "modulator": None})
    frames = [{"index": index} for index in range(frame_count_of(plan))]
    _adopt(segments, "users", grants, "segment")
    _adopt(beams, "segments", segments, "beam")
    _adopt(frames, "beams", beams, "frame")
    for beam in beams:
        if not beam["segments"] and not beam.get("idle"):
            beam["logon"] = True
    for run in _runs(plan["signalling"], modcods) if plan.get("signalling") else ():
        beams[int(run.pop("beam"))]["signalling"] = run
    filled = {
        name: plan["users"].get(name) or [defaults[name]] * len(ids) for name in ALWAYS_WRITTEN
    }
    users = _rows_of(plan["users"] | filled, _without(defaults, *ALWAYS_WRITTEN))
    head = _without(plan, "modcods", "beams", "segments", "grants", "signalling", "users")
    return {"format_version": 1} | head | {"frames": frames, "users": users}


def evaluation_to_columns(evaluation: Json) -> Json:
    listed = evaluation["users"]
    users = columns_of(listed, EvaluatedUser, but={"interferers"}, stated=True)
    if "carrier" in users:
        users["carrier"] = [user.get("carrier") for user in listed]
    whose = [row for row, user in enumerate(listed) for _ in user["interferers"]]
    others = [other for user in listed for other in user["interferers"]]
    interferers = {"user": whose} | columns_of(others, Interferer, stated=True)
    return VERSION | evaluation | {"users": users, "interferers": interferers}


def evaluation_from_columns(evaluation: Json) -> Json:
    users = _rows_of(
        evaluation["users"], {"worst_snir_db": None, "carrier": None, "modulator": None}
    )
    _adopt(users, "interferers", _rows_of(evaluation["interferers"]), "user")
    return _without(evaluation, "interferers") | {"users": users}


_TO_COLUMNS: dict[type, tuple[Any, type[BaseModel]]] = {
    PlanRequest: (request_to_columns, ColumnPlanRequest),
    Plan: (plan_to_columns, ColumnPlan),
    Evaluation: (evaluation_to_columns, ColumnEvaluation),
}
_FROM_COLUMNS: dict[type, tuple[Any, type[BaseModel]]] = {
    ColumnPlanRequest: (request_from_columns, PlanRequest),
    ColumnPlan: (plan_from_columns, Plan),
    ColumnEvaluation: (evaluation_from_columns, Evaluation),
}
