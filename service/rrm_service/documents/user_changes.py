"""A plan's users after an update's `upsert`, `patch`, `measurements` and `remove`."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any, NamedTuple, get_args

import numpy as np

import rrm_core as core
from rrm_api import ColumnPlan, Plan, UpdateRequest
from rrm_api.base import MAX_COLUMN_USERS, MAX_USERS
from rrm_api.tables import UserPatchColumns
from rrm_api.updates import NullableField
from rrm_core.checking import infer_checked
from rrm_core.model import USER_DEFAULTS
from rrm_core.numeric import Bools, Floats, Ints
from rrm_service.base.problems import quoted
from rrm_service.documents.summaries import Document
from rrm_service.documents.user_reader import (
    USER_FIELDS,
    UserTable,
    check_ids,
    index_of,
    read_user_table,
)


@dataclass(frozen=True, kw_only=True, eq=False)
class ChangedUsers:
    """Users keep their order, and newcomers follow."""

    ids: list[str]
    users: core.Users
    previous_row: Ints
    removed_ids: list[str]
    skipped_ids: list[str]
    demoted_ids: list[str]  # whose upsert dropped a commitment or a priority
    unpooled_ids: list[str]  # whose upsert took them out of a pool
    unexplained: list[Document]  # as `changes.unexplained_measurements`


class _Rows(NamedTuple):
    """Each list's users, as rows of the plan's followed by the newcomers; -1 for an unknown id."""

    upserted: Ints
    patched: Ints
    measured: Ints
    leaving: Ints


def changed_users(
    request: UpdateRequest, plan: core.Plan, plan_ids: list[str], pools: Sequence[core.Pool]
) -> ChangedUsers:
    """`pools` are those that the updated plan will have."""
    upsert = read_user_table(request.upsert, "upsert", pools=pools)
    patch = read_user_table(request.patch, "patch", pools=pools)
    reports = read_user_table(request.measurements, "measurements", ("snir_db", "frame"))
    ids, rows, skipped_ids = _identify(request, plan_ids, upsert, patch, reports)
    previous_row = np.append(np.arange(len(plan_ids)), np.full(len(ids) - len(plan_ids), -1))
    stays = np.ones(len(ids), bool)
    stays[rows.leaving[rows.leaving >= 0]] = False
    check_user_count(int(stays.sum()), request.plan, "upsert")

    whole = upsert.users()
    users = plan.users.joined(whole.take(rows.upserted >= len(plan_ids)))
    users.pool[: len(plan_ids)] = _places_among(pools, plan)
    for field in USER_FIELDS:
        getattr(users, field)[rows.upserted] = getattr(whole, field)
    has_stated_fade = np.zeros(len(ids), bool)
    has_stated_fade[rows.upserted] = whole.attenuation_db > 0
    patched = _apply_patch(users, patch, _resets(request.patch), rows.patched)
    has_stated_fade[rows.patched[patch.stated("attenuation_db") & (rows.patched >= 0)]] = True
    for row in np.flatnonzero(np.isnan(users.pool) & stays)[:1].tolist():
        dropped = plan.scenario.pools[int(plan.users.pool[row])]
        raise core.InputError(
            "pools",
            f"leaves out {quoted(dropped.id)}, which is the pool of the user {quoted(ids[row])}; "
            "keep the pool, or patch or remove each of its users",
        )

    # A report has nothing to add to a fade that the update states, or about a user that leaves.
    places = np.flatnonzero(np.append(stays & ~has_stated_fade, False)[rows.measured])
    unexplained = _apply_reports(
        users, plan, reports, places, rows.measured[places], request.measurement_noise_db
    )

    def dropping(*fields: str) -> list[str]:
        return [ids[row] for row in _dropped(fields, plan.users, users, rows, patched).tolist()]

    return ChangedUsers(
        ids=ids if stays.all() else list(compress(ids, stays.tolist())),
        users=users if stays.all() else users.take(stays),
        previous_row=previous_row[stays],
        removed_ids=list(dict.fromkeys(compress(request.remove, (rows.leaving >= 0).tolist()))),
        skipped_ids=skipped_ids,
        demoted_ids=dropping("committed_bps", "priority"),
        unpooled_ids=dropping("pool"),
        unexplained=unexplained,
    )


def check_user_count(count: int, plan: Plan | ColumnPlan, field: str) -> None:
    """An updated plan must fit the form in which the plan came."""
    most = MAX_COLUMN_USERS if isinstance(plan, ColumnPlan) else MAX_USERS
    if count > most:
        raise core.LimitError(field, f"would make {count:,} users; the limit is {most:,}")


def _places_among(pools: Sequence[core.Pool], plan: core.Plan) -> Floats:
    """Where the pool of each of the plan's users now is, by its id; NaN if it has gone."""
    place_of = {pool.id: place for place, pool in enumerate(pools)}
    places = [place_of.get(pool.id, np.nan) for pool in plan.scenario.pools]
    # A user in none has -1, and so takes the last.
    return np.array([*places, USER_DEFAULTS["pool"]])[plan.users.pool.astype(np.int64)]


def _identify(
    request: UpdateRequest,
    plan_ids: list[str],
    upsert: UserTable,
    patch: UserTable,
    reports: UserTable,
) -> tuple[list[str], _Rows, list[str]]:
    """The ids of the plan's users and the newcomers, the lists' rows, and the unknown ids."""
    refuses = request.unknown_ids == "refuse"
    check_ids(upsert.ids, upsert.id_path)
    check_ids(patch.ids, patch.id_path)
    check_ids(request.remove if refuses else (), "remove[{}]")
    row_of = index_of([*upsert.ids, *patch.ids, *reports.ids, *request.remove], plan_ids)
    newcomers = [name for name in upsert.ids if name not in row_of]
    row_of |= {name: row for row, name in enumerate(newcomers, len(plan_ids))}
    unknown: list[str] = []

    def find(names: Sequence[str], path: str) -> Ints:
        rows = np.array([row_of.get(name, -1) for name in names], np.int64)
        for place in np.flatnonzero(rows < 0).tolist():
            if refuses:
                raise core.InputError(
                    path.format(place),
                    f"{quoted(names[place])} is not a user of the plan; with unknown_ids as "
                    "report, it would be skipped",
                )
            unknown.append(names[place])
        return rows

    rows = _Rows(
        upserted=find(upsert.ids, upsert.id_path),
        patched=find(patch.ids, patch.id_path),
        measured=find(reports.ids, reports.id_path),
        leaving=find(request.remove, "remove[{}]"),
    )
    # Nothing says whether it logged on and then off, or off and then on.
    for place in np.flatnonzero(np.isin(rows.leaving, rows.upserted))[:1].tolist():
        name = quoted(request.remove[place])
        raise core.InputError(f"remove[{place}]", f"{name} is in upsert too; choose one")
    return plan_ids + newcomers, rows, list(dict.fromkeys(unknown))


def _resets(patch: Any) -> dict[str, Bools]:
    """For each field that some row of the patch resets, those rows."""
    listed = (
        patch.reset if isinstance(patch, UserPatchColumns) else [row.reset for row in patch or ()]
    )
    if not any(listed):
        return {}
    return {
        field: np.array([field in (names or ()) for names in listed])
        for field in get_args(NullableField)
    }


def _apply_patch(
    users: core.Users, patch: UserTable, resets: dict[str, Bools], rows: Ints
) -> dict[str, Ints]:
    """Returns the users that were given a value, by field."""
    usual = core.Users.at([0], [0])
    for field, is_reset in resets.items():
        for place in np.flatnonzero(is_reset & patch.stated(field))[:1].tolist():
            raise core.InputError(f"patch[{place}].{field}", "is in reset too; choose one")
        getattr(users, field)[rows[is_reset & (rows >= 0)]] = getattr(usual, field)
    patched = {}
    for field, values in patch.columns.items():
        known = patch.stated(field) & (rows >= 0)
        getattr(users, field)[rows[known]] = values[known]
        patched[field] = rows[known]
    return patched


def _apply_reports(
    users: core.Users,
    plan: core.Plan,
    reports: UserTable,
    places: Ints,
    rows: Ints,
    noise_db: float,
) -> list[Document]:
    """The reports at `places` are those of `rows`. Returns those that are not simply a fade."""
    if len(places) == 0:
        return []
    snir_db = reports.columns["snir_db"][places]
    frames: Floats = reports.columns.get("frame", np.full(len(reports.ids), np.nan))
    frame = np.nan_to_num(frames[places], nan=-1).astype(np.int64)
    # A newcomer's row is past the plan's users, so it has no link.
    fades = infer_checked(plan, rows, snir_db, frame, noise_db)
    followed = rows[fades.remark < core.Remark.NO_SIGNAL]
    users.attenuation_db[followed] = fades.attenuation_db[followed]
    return [
        {
            "id": reports.ids[places[k]],
            "snir_db": float(snir_db[k]),
            "reason": core.Remark(fades.remark[k]).name.lower(),
            "clear_sky_snir_db": float(fades.clear_sky_snir_db[k].round(6)),
        }
        for k in np.flatnonzero(fades.remark).tolist()
    ]


def _dropped(
    fields: Sequence[str],
    before: core.Users,
    after: core.Users,
    rows: _Rows,
    patched: dict[str, Ints],
) -> Ints:
    """Users of which an upsert put one of these back to nothing. A patch means what it says."""
    replaced = rows.upserted[rows.upserted < len(before)]
    dropped = np.zeros(len(replaced), bool)
    for field in fields:
        none = USER_DEFAULTS.get(field, 0)
        was, now = getattr(before, field)[replaced], getattr(after, field)[replaced]
        dropped |= (was != none) & (now == none) & ~np.isin(replaced, patched.get(field, ()))
    return replaced[dropped]
