"""An updated plan's `changes`, and the warnings that are about the update and not the plan."""

from collections import defaultdict

import numpy as np

import rrm_core as core
from rrm_core.numeric import Ints
from rrm_core.planning import Update
from rrm_service.base.problems import some_quoted
from rrm_service.documents.plan_writer import carrier_field
from rrm_service.documents.summaries import Document
from rrm_service.documents.user_changes import ChangedUsers

# What is said of the measurements with each reason.
_UNEXPLAINED = {
    "above_clear_sky": "are above the clear-sky model by more than their noise, and were taken as "
    "no fade. Check those users' positions and G/T",
    "uncertain_fade": "fell on links that interference or distortion limits. They were followed "
    "as fades, but more interference would explain them as well",
    "no_signal": "are too low for a modem to have measured, and were not used",
    "no_link": "are from users that the plan did not serve, and were not used. A patch can give "
    "their attenuation_db",
    "no_dwell": "name a frame in which the user had no dwell, and were not used",
}


def describe_changes(previous_plan_id: str, changed: ChangedUsers, update: Update) -> Document:
    def named(rows: Ints) -> list[str]:
        return [changed.ids[row] for row in rows.tolist()]

    def references(beams: core.Beams) -> list[Document]:
        rows = np.column_stack([beams.frame, beams.beam_index, beams.carrier]).tolist()
        return [
            {"frame": frame, "beam_index": beam_index} | carrier_field(update.plan, carrier)
            for frame, beam_index, carrier in rows
        ]

    gain = update.fresh_gain
    changes: Document = {
        "previous_plan_id": previous_plan_id,
        "added_users": named(np.flatnonzero(changed.previous_row < 0)),
        "removed_users": changed.removed_ids,
        "updated_users": named(update.updated),
        "reassigned_users": named(update.reassigned),
        "lit_beams": references(update.lit),
        "darkened_beams": references(update.darkened),
        "kept_beams": len(update.plan.schedule.beams) - len(update.lit),
        "churn": update.churn,
        "fresh_plan_gain_percent": None if gain is None else round(100 * gain, 3),
        "replan_recommended": update.replan_reason is not None,
        "replan_reason": update.replan_reason,
        "upload_needed": update.upload_needed,
        "beam_changes": update.beam_changes,
        "replanned": update.replanned,
        "rate_changed_users": named(update.rate_changed),
        "skipped_ids": changed.skipped_ids,
    }
    if update.plan.scenario.payload.carriers:
        changes["retuned_users"] = named(update.retuned)
    if changed.unexplained:
        changes["unexplained_measurements"] = changed.unexplained
    if cost := update.plan.limit_cost:
        # Not rounded, since the next update reads it back.
        changes["limit_cost"] = {
            "max_beam_changes": int(cost.max_beam_changes),
            "geometric_mean_loss_percent": 100 * float(cost.geometric_mean_loss),
            "unserved_users": int(cost.unserved_users),
            "unmet_committed_bps": float(cost.unmet_committed_bps),
        }
    return changes


def update_warnings(changed: ChangedUsers, update: Update) -> list[str]:
    warnings = []
    if update.replanned:
        warnings.append(
            "The plan was made afresh, since a promise or the power needed it or the satellite "
            "had moved far, so most beams and users have moved. max_beam_changes would forbid that."
        )
    dropped = {
        "the commitment or the priority": changed.demoted_ids,
        "the pool": changed.unpooled_ids,
    }
    warnings += [
        f"upsert dropped {what} of {len(ids):,} user(s) ({some_quoted(ids)}): it replaces a user "
        "whole. A patch changes only the fields given."
        for what, ids in dropped.items()
        if ids
    ]
    by_reason = defaultdict(list)
    for report in changed.unexplained:
        by_reason[report["reason"]].append(report["id"])
    for reason, ids in by_reason.items():
        warnings.append(f"{len(ids):,} measurement(s) ({some_quoted(ids)}) {_UNEXPLAINED[reason]}.")
    return warnings
