"""A replay's results in a few phrases, for the report and for the command's own lines."""

from typing import NamedTuple

from rrm_service.base.quantities import counted, duration, percent, rate, watts
from rrm_service.replay.record import Record


class Finding(NamedTuple):
    name: str
    figure: str
    detail: str


def findings(record: Record) -> list[Finding]:
    return [
        _carried(record),
        _off_air(record),
        _in_rain(record),
        _commitments(record),
        _power(record),
        _uploads(record),
        _planning(record),
        _guarantees(record),
    ]


def _carried(record: Record) -> Finding:
    series = record.series
    demand_bps, unmet_bps = series.mean("demand_bps"), series.mean("unmet_demand_bps")
    detail = "on average; no terminal states a demand"
    if demand_bps:
        met = percent(demand_bps - unmet_bps, demand_bps)
        detail = f"on average; {met} of the {rate(demand_bps)} demanded is met"
    return Finding("Carried", rate(series.mean("carried_bps")), detail)


def _off_air(record: Record) -> Finding:
    series = record.series
    wanting, most = series.total("users_wanting_traffic"), int(series.peak("users_off_air"))
    if not wanting:
        return Finding("Off the air", "none", "(no terminal in view wanted traffic)")
    detail = f"of terminals' time; at worst {counted(most, 'terminal')} at once"
    return Finding("Off the air", percent(series.total("users_off_air"), wanting), detail)


def _in_rain(record: Record) -> Finding:
    series = record.series
    in_rain, most = series.total("users_in_rain"), int(series.peak("users_in_rain"))
    if not in_rain:
        return Finding("In rain", "none", "(no terminal had a fade)")
    detail = f"of the time in rain is off the air; up to {counted(most, 'terminal')} in rain"
    return Finding("In rain", percent(series.total("users_in_rain_off_air"), in_rain), detail)


def _commitments(record: Record) -> Finding:
    series = record.series
    owed = series.total("commitments") + series.total("pool_commitments")
    missed = series.total("commitments_missed") + series.total("pool_commitments_missed")
    if not owed:
        return Finding("Commitments", "none", "(no terminal or pool was owed a rate)")
    most = int(series.peak("commitments"))
    holders = [f"up to {counted(most, 'terminal')}"] if most else []
    if pools := int(series.peak("pool_commitments")):
        holders.append(counted(pools, "pool"))
    detail = f"of the time kept, for {' and '.join(holders)}"
    return Finding("Commitments", percent(owed - missed, owed), detail)


def _power(record: Record) -> Finding:
    mean_w, peak_w = record.series.mean("radiated_power_w"), record.series.peak("radiated_power_w")
    return Finding("Power", watts(mean_w), f"radiated on average; at most {watts(peak_w)}")


def _uploads(record: Record) -> Finding:
    series = record.series
    uploads = int(series.total("uploads"))
    detail = f"in {counted(series.steps, 'step')}, counting the first table"
    if made := uploads - record.refused_uploads:
        mean_octets, most_octets = (
            series.total("upload_octets") / made,
            series.peak("upload_octets"),
        )
        detail += f"; {mean_octets:,.0f} octets on average, at most {most_octets:,.0f}"
    if record.refused_uploads:
        detail += f"; {record.refused_uploads:,} could not be made"
    return Finding("Uploads", f"{uploads:,}", detail)


def _planning(record: Record) -> Finding:
    series = record.series
    detail = f"a step on average; at most {duration(series.peak('plan_time_s'))}"
    if record.fresh:
        detail += f"; a fresh plan takes {duration(record.fresh.waited_s)}"
    return Finding("Time to plan", duration(series.mean("plan_time_s")), detail)


def _guarantees(record: Record) -> Finding:
    if broken := int(record.series.total("guarantees_broken")):
        return Finding("Guarantees", "broken", f"in {counted(broken, 'step')}; see the warnings")
    return Finding("Guarantees", "kept", "by every plan, for what the NMS knew when it was made")


def against_fresh(record: Record) -> str | None:
    """How stale the updates have let the plan become. None if there is nothing to compare."""
    if record.last is None or record.fresh is None:
        return None
    last, fresh = record.last.decision.plan.summary, record.fresh.plan.summary
    if not fresh["throughput_bps"]:
        return None
    throughput, fairness = (
        f"{last[name] / fresh[name]:.1%}" for name in ("throughput_bps", "geometric_mean_rate_bps")
    )
    return (
        f"The last plan has {throughput} of a fresh plan's throughput, "
        f"and {fairness} of its geometric mean rate."
    )
