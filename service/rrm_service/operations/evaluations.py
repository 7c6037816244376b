"""Evaluate a plan."""

from typing import Any

import numpy as np

import rrm_core as core
from rrm_api import ColumnPlan, EvaluationRequest
from rrm_api.conversion import VERSION
from rrm_api.plans import Summary
from rrm_api.tables import MAX_ROWS
from rrm_core.checking import (
    Evaluation,
    counts_fragments,
    evaluate_checked,
    find_breach,
    lacks_logon_maps,
    lacks_signalling,
    worst_interferers,
)
from rrm_core.comparison import compare_schemes
from rrm_core.numeric import Bools, Floats, Ints, sum_by
from rrm_core.physics import user_rates_bps
from rrm_host import install_advice
from rrm_service.base.stages import stage
from rrm_service.documents.plan_reader import for_engine, read_plan
from rrm_service.documents.plan_writer import REASON_NAMES, carrier_field
from rrm_service.documents.rows import (
    Columns,
    as_columns,
    as_objects,
    children,
    grouped,
    sliced,
    spans,
    structs,
    where,
)
from rrm_service.documents.summaries import (
    Delivery,
    Document,
    protection,
    summarise,
)
from rrm_service.documents.user_reader import REQUEST_FIELDS, index_of, read_user_table, rows_of

MAX_LISTED_INTERFERERS = 1_000_000
# JSON has no minus infinity, and a pattern's null is no deeper than this in any real antenna.
_FLOOR_DB = -300.0


def create_evaluation(request: EvaluationRequest) -> bytes:
    with stage("parse"):
        columns = isinstance(request.plan, ColumnPlan)
        plan, ids = read_plan(request.plan)
        del request.plan.users
        users = _changed_users(plan, request.users, ids)
        listed = _listed_rows(request, ids, MAX_ROWS if columns else MAX_LISTED_INTERFERERS)
    with stage("engine"):
        evaluation = evaluate_checked(
            plan, users, for_engine(request.pointing_offset), request.time
        )
        peak_flux = evaluation.peak_flux if request.report_peak_flux else None
        flux_margins = evaluation.flux_margins
        years = core.find_availability(evaluation, listed) if request.availability else None
        comparisons = compare_schemes(evaluation, request.compare) if request.compare else []
    with stage("write"):
        reason = _reasons(evaluation)
        shannon_bps = float(evaluation.frame_shannon_bps.sum())
        planned_bps = user_rates_bps(
            plan.scenario, evaluation.scene.ladder, plan.schedule, len(ids)
        )
        delivery = Delivery(users, evaluation.rate_bps, reason, shannon_bps, evaluation.wait_frames)
        summary = summarise(plan, ids, delivery)
        summary |= protection(plan, users, evaluation.snir_db, evaluation.worst_snir_db)
        head = {
            "plan_id": request.plan.plan_id,
            "summary": summary,
            "comparisons": comparisons,
            "warnings": _warnings(evaluation, planned_bps)
            + _logon_warnings(plan, request.plan.summary, summary),
            "revisits": _revisits(evaluation),
            "peak_flux": peak_flux,
            "flux_margins": flux_margins,
            "frames": _frames(evaluation),
        }
        table = {
            "id": ids if len(listed) == len(ids) else [ids[row] for row in listed.tolist()],
            "rate_bps": evaluation.rate_bps[listed],
            "planned_rate_bps": planned_bps[listed],
            "unserved_reason": REASON_NAMES[reason[listed]],
            "elevation_deg": _rounded(evaluation.scene.elevation_deg[listed]),
            "range_m": evaluation.scene.range_m[listed].round(1),
        }
        if len(listed):
            table["revisit_s"] = evaluation.revisit_s[listed].round(12)
        grant = evaluation.weakest_grant[listed]
        served = grant >= 0
        table |= _budgets(evaluation, grant[served], served)
        if years is not None and len(listed):
            table["availability_percent"] = years.planned_percent.round(4)
            table["most_robust_availability_percent"] = years.most_robust_percent.round(4)
        interferers = _interferers(evaluation, grant[served], served, request.max_interferers)
        if columns:
            return as_columns(VERSION | head | {"users": table, "interferers": interferers})
        pieces = (_objects(table, interferers, served, rows) for rows in spans(len(listed)))
        return as_objects(head, users=pieces)


def _changed_users(plan: core.Plan, changes: Any, ids: list[str]) -> core.Users:
    users, names = plan.users, [name for name in REQUEST_FIELDS if name != "carriers"]
    table = read_user_table(changes, "users", names, plan.scenario.pools)
    if not table.ids:
        return users
    changed = users.take(np.arange(len(users)))
    rows = rows_of(table.ids, table.id_path, index_of(table.ids, ids))
    for name, values in table.columns.items():
        stated = ~np.isnan(values)
        getattr(changed, name)[rows[stated]] = values[stated]
    return changed


def _listed_rows(request: EvaluationRequest, ids: list[str], most_interferers: int) -> Ints:
    rows = np.arange(len(ids))
    if request.report_users is not None:
        names = request.report_users
        rows = np.sort(rows_of(names, "report_users[{}]", index_of(names, ids)))
    if len(rows) * request.max_interferers > most_interferers:
        raise core.LimitError(
            "max_interferers",
            f"{len(rows):,} users × {request.max_interferers} is above the limit of "
            f"{most_interferers:,}; lower it, or name fewer users in report_users",
        )
    return rows


def _reasons(evaluation: Evaluation) -> Ints:
    reason = evaluation.plan.reason.copy()
    lost = (reason == core.Reason.SERVED) & (evaluation.rate_bps == 0)
    reason[lost] = core.Reason.LINK_DOES_NOT_CLOSE
    reason[lost & (evaluation.scene.sight == core.Reason.BELOW_MIN_ELEVATION)] = (
        core.Reason.BELOW_MIN_ELEVATION
    )
    return reason


def _warnings(evaluation: Evaluation, planned_bps: Floats) -> list[str]:
    warnings = []
    if (breach := find_breach(evaluation)) is not None:
        warnings.append(f"The plan is not fit to fly as evaluated. plan.{breach}.")
    if counts_fragments(evaluation.plan):
        warnings.append(
            "Its segments give no plframes, so its rates count fragments of physical-layer frames. "
            "A cut frame ends in the beam's next dwell, where it may not decode; update it or "
            "plan again."
        )
    if lacks_logon_maps(evaluation.plan.scenario):
        warnings.append(
            "logon_coverage is for clear air: the atmosphere extra is not installed; "
            f"{install_advice('atmosphere')}."
        )
    if failing := len(np.unique(evaluation.plan.schedule.grants.user[~evaluation.closes])):
        warnings.append(f"{failing:,} user(s) have a MODCOD that does not close.")
    if misstated := int((~np.isclose(evaluation.plan.rate_bps, planned_bps, atol=1)).sum()):
        warnings.append(f"{misstated:,} user(s) state a rate_bps that their segments do not give.")
    return warnings


def _logon_warnings(plan: core.Plan, stated: Summary, found: Document) -> list[str]:
    """Where the plan covers less than it says."""
    pairs = enumerate(zip(stated.logon_coverage, found.get("logon_coverage", ()), strict=False))
    warnings = [
        f"Only {area['covered_percent']:g}% of logon_areas[{row}] hears a signalling frame, "
        f"where the plan states {claim.covered_percent:g}%."
        for row, (claim, area) in pairs
        if area["covered_percent"] < claim.covered_percent
    ]
    if warnings and lacks_signalling(plan):
        return [
            "No beam keeps a signalling frame, so no new terminal could read the time plan in "
            "logon_areas; update the plan or plan again."
        ]
    return warnings


def _revisits(evaluation: Evaluation) -> Document | None:
    revisit_s = evaluation.revisit_s[evaluation.wait_frames > 0].round(12)
    if len(revisit_s) == 0:
        return None
    p50_s, p95_s = np.percentile(revisit_s, (50, 95), method="higher").tolist()
    times_s, users = (x.tolist() for x in np.unique(revisit_s, return_counts=True))
    counts = [
        {"revisit_s": time_s, "users": count} for time_s, count in zip(times_s, users, strict=True)
    ]
    return {
        "mean_s": float(revisit_s.mean()),
        "p50_s": p50_s,
        "p95_s": p95_s,
        "max_s": times_s[-1],
        "counts": counts,
    }


def _rounded(values: Floats) -> Floats:
    return np.maximum(values, _FLOOR_DB).round(6)


def _frames(evaluation: Evaluation) -> list[Document]:
    beams, frames = evaluation.plan.schedule.beams, len(evaluation.frame_bps)
    lit = np.bincount(beams.frame, minlength=frames)
    power_w = sum_by(beams.frame, beams.power_w, frames)
    return [
        {
            "index": index,
            "lit_beams": int(lit[index]),
            "power_w": float(power_w[index]),
            "throughput_bps": float(evaluation.frame_bps[index]),
            "shannon_throughput_bps": float(evaluation.frame_shannon_bps[index]),
        }
        for index in range(frames)
    ]


def _budgets(evaluation: Evaluation, grant: Ints, served: Bools) -> Columns:
    """The link budget of each listed user, or nulls. `grant` is the weakest of each served one."""
    schedule, modcods = evaluation.plan.schedule, evaluation.scene.ladder.modcods
    beam = schedule.grant_beam[grant]
    budgets = {
        "frame": schedule.beams.frame[beam],
        "beam_index": schedule.beams.beam_index[beam],
        "modcod": np.array([mode.name for mode in modcods], object)[schedule.grant_modcod[grant]],
        "snr_db": _rounded(evaluation.snr_db[grant]),
        "inr_db": evaluation.inr_db[grant].round(6),
        "snir_db": _rounded(evaluation.snir_db[grant]),
        "margin_db": _rounded(evaluation.margin_db[grant]),
    }
    if len(grant):
        budgets |= carrier_field(evaluation.plan, schedule.beams.carrier[beam])
        if evaluation.plan.modulator is not None:
            budgets["modulator"] = evaluation.plan.modulator[beam]
        if evaluation.worst_snir_db is not None:
            budgets["worst_snir_db"] = _rounded(evaluation.worst_snir_db[grant])
    for name, values in budgets.items() if not served.all() else ():
        is_float = values.dtype == float
        budgets[name] = np.full(len(served), np.nan if is_float else None)
        budgets[name][served] = values
    return budgets


def _interferers(evaluation: Evaluation, grant: Ints, served: Bools, count: int) -> Columns:
    beams = evaluation.plan.schedule.beams
    others, others_db = worst_interferers(evaluation, grant, count)
    found = others >= 0
    beam = others[found]
    return {
        "user": np.flatnonzero(served).repeat(found.sum(axis=1)),
        "frame": beams.frame[beam],
        "beam_index": beams.beam_index[beam],
        "inr_db": others_db[found].round(6),
    } | (carrier_field(evaluation.plan, beams.carrier[beam]) if len(beam) else {})


def _objects(table: Columns, interferers: Columns, served: Bools, rows: range) -> list[Any]:
    others = sliced(interferers, children(interferers["user"], rows))
    del others["user"]
    users = sliced(table, rows) | {
        "interferers": grouped(structs(others), interferers["user"], rows)
    }
    for name in ("carrier", "modulator", "worst_snir_db"):
        if name in users:
            users[name] = where(served[rows.start : rows.stop], users[name])
    return structs(users)
