"""The summary that plans and evaluations share, with the warnings that follow from it."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

import rrm_core as core
from rrm_core.checking import (
    has_revisit_bound,
    logon_coverage,
    missed_commitment,
    missed_revisit,
    planned_waits,
    protection_cost,
    rate_statistics,
)
from rrm_core.gateway import split_users
from rrm_core.numeric import Floats, Ints
from rrm_service.base.problems import some_quoted

Document = dict[str, Any]


class Delivery(NamedTuple):
    """What a plan gives its users, as planned or as evaluated."""

    users: core.Users
    rate_bps: Floats
    reason: Ints
    shannon_bps: float
    wait_frames: Ints | None = None  # by default, as planned


def summarise(plan: core.Plan, ids: Sequence[str], delivery: Delivery) -> Document:
    scenario, beams, (users, rate_bps, reason, shannon_bps, wait) = (
        plan.scenario,
        plan.schedule.beams,
        delivery,
    )
    summary = asdict(rate_statistics(users, rate_bps, reason)) | {
        "shannon_throughput_bps": shannon_bps,
        "lit_beams": len(beams),
        "lit_frames": int(np.count_nonzero(np.bincount(beams.frame))),
        "missed_commitment_ids": _named(ids, missed_commitment(users, rate_bps)),
        "refinement_gain_percent": None,
        "radiated_power_w": plan.radiated_power_w,
    }
    if plan.operating_power_w is not None:
        # Not rounded, since the beams' powers are checked against it when the plan comes back.
        summary["operating_power_w"] = float(plan.operating_power_w)
    if scenario.pools:
        summary["pools"] = _pool_rates(scenario, users, rate_bps)
    if scenario.payload.is_transparent:
        summary["split_users"] = len(split_users(plan))
    if users.committed_bps.any():
        summary |= _shortfall(scenario, users, ids, rate_bps)
    if has_revisit_bound(scenario, users).any():
        wait = planned_waits(scenario, plan.schedule, len(users)) if wait is None else wait
        summary["missed_revisit_ids"] = _named(ids, missed_revisit(scenario, users, wait, reason))
    if scenario.logon_areas:
        summary["logon_coverage"] = [
            asdict(area)
            | {
                "dark_places": [
                    {"latitude_deg": a, "longitude_deg": b} for a, b in area.dark_places
                ]
            }
            for area in logon_coverage(scenario, plan.schedule)
        ]
    return summary


def protection(
    plan: core.Plan, users: core.Users, snir_db: Floats, worst_snir_db: Floats | None
) -> Document:
    if worst_snir_db is None:
        return {}
    cost = protection_cost(plan, users, snir_db, worst_snir_db)
    return {"protection_cost_percent": round(100 * cost, 3)}


def summary_warnings(summary: Document, options: core.Options) -> list[str]:
    warnings = []
    if short := [pool for pool in summary.get("pools", ()) if pool["shortfall_bps"]]:
        names = some_quoted([pool["id"] for pool in short])
        warnings.append(
            f"{len(short):,} pool(s) ({names}) get less than they are owed; summary.pools has "
            "each one's shortfall."
        )
    if late := len(summary.get("missed_revisit_ids", ())):
        advice = " With sharing 'none' each has one dwell in a cycle." * (options.sharing == "none")
        warnings.append(f"{late:,} user(s) wait longer than their max_revisit_s.{advice}")
    for row, area in enumerate(summary.get("logon_coverage", ())):
        if area["covered_percent"] < 100:
            unseen = area["out_of_view_percent"]
            warnings.append(
                f"Only {area['covered_percent']:g}% of logon_areas[{row}] hears a signalling frame"
                + (f"; {unseen:g}% is out of view." if unseen else ".")
            )
    return warnings


def _named(ids: Sequence[str], chosen: Any) -> list[str]:
    return [ids[row] for row in np.flatnonzero(chosen).tolist()]


def _pool_rates(scenario: core.Scenario, users: core.Users, rate_bps: Floats) -> list[Document]:
    found = core.find_pool_rates(scenario, users, rate_bps)
    return [
        {
            "id": pool.id,
            "users": int(found.users[place]),
            "rate_bps": float(found.rate_bps[place]),
            "owed_bps": float(found.owed_bps[place]),
            "shortfall_bps": float(found.shortfall_bps[place]),
        }
        for place, pool in enumerate(scenario.pools)
    ]


def _shortfall(
    scenario: core.Scenario, users: core.Users, ids: Sequence[str], rate_bps: Floats
) -> Document:
    found = core.find_shortfall(scenario, users, rate_bps)
    return {
        "unmet_committed_bps": found.unmet_committed_bps,
        "short_areas": found.areas,
        "impossible_commitments": [
            {"id": ids[row], "committed_bps": float(users.committed_bps[row]), "most_bps": most_bps}
            for row, most_bps in zip(
                found.impossible.tolist(), found.most_bps.tolist(), strict=True
            )
        ],
    }
