"""Plans and evaluations in a few readable lines."""

from collections import Counter, defaultdict
from typing import Any

from rrm_service.base.quantities import rate, watts
from rrm_service.base.text import printable
from rrm_service.commands.forms import beam_column, column, frame_count

_POOLS_SHOWN = 5


def row(label: str, text: str) -> str:
    return f"  {label:<12} {printable(text)}"


def some(ids: list[str]) -> str:
    return ", ".join(ids[:3]) + (", ..." if len(ids) > 3 else "")


def summary_lines(title: str, document: dict[str, Any]) -> list[str]:
    summary, users = document["summary"], document["users"]
    total = summary["served_users"] + summary["unserved_users"]
    p5, p50, p95 = (rate(summary[f"rate_p{level}_bps"]) for level in (5, 50, 95))
    shannon = rate(summary["shannon_throughput_bps"])
    lines = [
        f"{title} {printable(document['plan_id'])}",
        row("Throughput", f"{rate(summary['throughput_bps'])} (Shannon {shannon})"),
        row("Served", f"{summary['served_users']:,} of {total:,} users"),
    ]
    unserved = defaultdict(list)
    for name, reason in zip(column(users, "id"), column(users, "unserved_reason"), strict=True):
        if reason:
            unserved[reason].append(name)
    for reason, ids in sorted(unserved.items(), key=lambda item: -len(item[1])):
        lines.append(row("Unserved", f"{len(ids):,} {reason} ({some(ids)})"))
    frames = f"{summary['lit_frames']} of {frame_count(document)} frames"
    if idle := sum(map(bool, beam_column(document, "idle"))):
        frames += f", {idle:,} of them idle"
    lines += [
        row("Beams", f"{summary['lit_beams']:,} lit in {frames}"),
        row("Rates", f"5th percentile {p5}, median {p50}, 95th {p95}"),
        row("Fairness", f"Jain's index {summary['jain_index']:.2f}"),
    ]
    if (radiated_w := summary.get("radiated_power_w")) is not None:  # a released server lacks it
        text = f"{watts(radiated_w)} radiated"
        if operating_w := summary.get("operating_power_w"):
            text += f"; to save power, each frame's beams share {watts(operating_w)}"
        lines.append(row("Power", text))
    if on := Counter(k for k in beam_column(document, "carrier") if k is not None):
        lines.append(row("Carriers", ", ".join(f"{on[k]:,} beams on {k}" for k in sorted(on))))
    if (split := summary.get("split_users")) is not None:
        together = f"{summary['served_users'] - split:,} users on one, {split:,} on several"
        lines.append(row("Modulators", together))
    if retuned := (document.get("changes") or {}).get("retuned_users"):
        lines.append(row("Retuned", f"{len(retuned):,} users ({some(retuned)})"))
    if summary["offered_demand_bps"]:
        offered, served, unmet = (
            rate(summary[f"{part}_demand_bps"]) for part in ("offered", "served", "unmet")
        )
        lines.append(row("Demand", f"{offered} offered, {served} served, {unmet} unmet"))
    if missed := summary["missed_commitment_ids"]:
        unmet = rate(summary.get("unmet_committed_bps", 0))
        lines.append(row("Commitments", f"{len(missed):,} missed ({some(missed)}), {unmet} unmet"))
    for area in summary.get("short_areas", [])[:3]:
        centre = f"{area['latitude_deg']:.1f}, {area['longitude_deg']:.1f}"
        place = f"{area['radius_m'] / 1e3:,.0f} km of {centre}"
        lines.append(row("Short", f"{rate(area['unmet_committed_bps'])} within {place}"))
    for user in summary.get("impossible_commitments", [])[:3]:
        lines.append(row("Impossible", f"{user['id']} could get at most {rate(user['most_bps'])}"))
    if pools := summary.get("pools"):
        lines += _pool_lines(pools)
    if late := summary.get("missed_revisit_ids"):
        lines.append(row("Revisits", f"{len(late):,} missed ({some(late)})"))
    if waits := document.get("revisits"):
        lines.append(
            row(
                "Waits",
                f"median {1e3 * waits['p50_s']:.4g} ms, longest {1e3 * waits['max_s']:.4g} ms",
            )
        )
    if areas := summary.get("logon_coverage"):
        covered = sum(area["covered_percent"] == 100 for area in areas)
        lines.append(
            row(
                "Logon",
                f"{covered} of {len(areas)} area(s) covered",
            )
        )
    if period := document.get("validity"):
        lines.append(row("Valid", f"from {period['start_time']} for {period['duration_s']:g} s"))
    if error_m := document.get("satellite", {}).get("track_error_m"):
        lines.append(row("Orbit error", f"links allow for {error_m:,.0f} m"))
    if (cost := summary.get("protection_cost_percent")) is not None:
        lines.append(row("Protection", f"errors and motion cost {cost:z.1f}% of throughput"))
    if summary["refinement_gain_percent"] is not None:
        lines.append(row("Refinement", f"{summary['refinement_gain_percent']:+z.1f}% throughput"))
    return lines + [row("Warning", warning) for warning in document["warnings"]]


def _pool_lines(pools: list[dict[str, Any]]) -> list[str]:
    """The shortest first."""
    short = sum(pool["shortfall_bps"] > 0 for pool in pools)
    lines = [row("Pools", f"{len(pools):,}, of which {short:,} short")]
    for pool in sorted(pools, key=lambda pool: -pool["shortfall_bps"])[:_POOLS_SHOWN]:
        text = f"{pool['id']}: {rate(pool['rate_bps'])} for {pool['users']:,} users"
        if pool["shortfall_bps"]:
            text += f", {rate(pool['shortfall_bps'])} short of {rate(pool['owed_bps'])}"
        lines.append(row("Pool", text))
    return lines
