"""The report's sections, put together."""

from importlib import resources
from typing import Any

import numpy as np

from rrm_service.base.quantities import counted, duration, percent, rate
from rrm_service.replay.clock import is_a_date, time_text
from rrm_service.replay.job import ReplayJob
from rrm_service.replay.judging import State
from rrm_service.replay.record import Record
from rrm_service.replay.report.findings import against_fresh, findings
from rrm_service.replay.report.inputs import input_facts, period, policy_facts, synthetic_inputs
from rrm_service.replay.report.map import CAUSES, step_map
from rrm_service.replay.report.markup import Markup, facts, table, tag
from rrm_service.replay.report.trends import trend_charts
from rrm_service.replay.terminals import Table

_ROWS_SHOWN = 12
_HEAD = (
    '<!doctype html><html lang="en"><head><meta charset="utf-8">'
    '<meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; style-src 'unsafe-inline'\">"
)
_CAUSES = (
    ("Link failed", "off_air_link_failed", "it faded or moved by more than its margin"),
    ("Left unserved", "off_air_unserved", "the plan had no link or no capacity for it"),
    ("Waiting for a plan", "off_air_waiting", "the plan was made before it appeared"),
)


def report_page(job: ReplayJob, record: Record) -> str:
    title = f"Replay of {job.origin.log_name}"
    style = (resources.files(__package__) / "style.css").read_text("utf-8")
    body = tag(
        "body",
        tag("h1", title),
        *_opening(job, record),
        *_over_time(job, record),
        *_worst_step(job, record),
        *_terminals(record),
        *_pools(record),
        *_warnings(job, record),
        tag("h2", "Inputs"),
        facts(input_facts(job)),
        tag("h2", "Policy"),
        facts(policy_facts(job)),
    )
    return f"{_HEAD}{tag('title', title)}{tag('style', Markup(style))}</head>{body}</html>\n"


def _opening(job: ReplayJob, record: Record) -> list[Markup]:
    late = f"Each plan knows the terminals as they were {job.clock.delay_s:g} s before."
    parts = [tag("p", f"{period(job)}. {late}"), tag("p", synthetic_inputs(job), class_="origin")]
    if record.series.steps < job.clock.steps:
        done = f"It stopped early. This report covers {counted(record.series.steps, 'step')}."
        parts.append(tag("p", done, class_="alert"))
    cards = (
        tag("div", tag("h3", name), tag("strong", figure), tag("p", detail))
        for name, figure, detail in findings(record)
    )
    parts.append(tag("div", *cards, class_="findings"))
    if stale := against_fresh(record):
        parts.append(tag("p", stale))
    return parts


def _over_time(job: ReplayJob, record: Record) -> list[Markup]:
    notes = ["Times are UTC." if is_a_date(job.clock.start_s) else "Times are the log's own."]
    if (steps := record.series.steps_per_point) > 1:
        notes.append(
            f"A point stands for {steps:,} steps: their mean for rates and power, and otherwise "
            "their highest. steps.csv has every step."
        )
    charts = tag("div", *trend_charts(record, job.clock), class_="charts")
    return [tag("h2", "Over time"), tag("p", " ".join(notes)), charts]


def _worst_step(job: ReplayJob, record: Record) -> list[Markup]:
    assert record.worst is not None
    figures, outcome = record.worst
    terminals, when = outcome.terminals, time_text(job.clock.time_s(figures.step))
    off_air = f"{figures.users_off_air:,} of {counted(figures.users_wanting_traffic, 'terminal')}"
    text = f"Step {figures.step:,}, at {when}, has the most off the air: {off_air}."
    if not figures.users_off_air:
        text = (
            "No terminal was ever off the air. By missed commitments, then unmet demand and then "
            f"rain, the worst is step {figures.step:,}, at {when}."
        )
    parts = [step_map(outcome)]
    if figures.users_off_air:
        rows = np.flatnonzero(outcome.is_off_air)
        rows = rows[np.argsort(-terminals["attenuation_db"][rows], kind="stable")]
        listed = [
            (
                terminals.ids[row],
                CAUSES[State(outcome.state[row])],
                f"{terminals['attenuation_db'][row]:.1f} dB",
            )
            for row in rows[:_ROWS_SHOWN].tolist()
        ]
        listing = [table(("Off the air", "Cause", "Fade"), listed)]
        if len(rows) > len(listed):
            listing.append(tag("p", f"And {len(rows) - len(listed):,} more."))
        parts.append(tag("div", *listing))
    return [tag("h2", "The worst step"), tag("p", text), tag("div", *parts, class_="worst")]


def _rows(columns: Table, *worst_by: str) -> list[dict[str, Any]]:
    """The few that are highest in these columns, the first deciding."""
    order = np.lexsort([-np.array(columns[name]) for name in reversed(worst_by)])
    return [{name: cells[row] for name, cells in columns.items()} for row in order[:_ROWS_SHOWN]]


def _terminals(record: Record) -> list[Markup]:
    series, columns = record.series, record.terminals.table()
    wanting = series.total("users_wanting_traffic")
    parts = [tag("h2", "Terminals")]
    if series.total("users_off_air"):
        causes = [
            (f"{name}: {meaning}", percent(series.total(column), wanting))
            for name, column, meaning in _CAUSES
        ]
        parts.append(table(("Why a terminal was off the air", "Of terminals' time"), causes))
    worst = [
        (
            row["id"],
            percent(row["steps_off_air"], row["steps_wanting_traffic"]),
            duration(row["longest_outage_s"]),
            f"{row['deepest_fade_db']:.1f} dB",
            _kept(row),
            rate(row["mean_carried_bps"]),
        )
        for row in _rows(columns, "steps_off_air", "steps_commitment_missed")
        if row["steps_off_air"] or row["steps_commitment_missed"]
    ]
    if not worst:
        return [*parts, tag("p", "None was off the air or missed a commitment. See terminals.csv.")]
    header = (
        "Terminal",
        "Off the air",
        "Longest outage",
        "Deepest fade",
        "Commitment kept",
        "Carried",
    )
    note = f"These were off the air longest. terminals.csv has all {len(columns['id']):,}."
    return [*parts, tag("p", note), table(header, worst)]


def _kept(row: dict[str, Any]) -> str:
    steps = row["steps_committed"]
    return percent(steps - row["steps_commitment_missed"], steps) if steps else "–"


def _pools(record: Record) -> list[Markup]:
    columns = record.pools.table()
    if not columns["id"]:
        return []
    rows = [
        (
            row["id"],
            rate(row["committed_bps"]),
            _kept(row),
            rate(row["mean_carried_bps"]),
            rate(row["peak_carried_bps"]),
            percent(row["user_steps_off_air"], row["user_steps"]),
        )
        for row in _rows(columns, "steps_commitment_missed", "user_steps_off_air")
    ]
    header = "Pool", "Committed", "Commitment kept", "Carried", "Peak", "Terminals off the air"
    note = f"The worst served come first. pools.csv has all {len(columns['id']):,}."
    return [tag("h2", "Pools"), tag("p", note), table(header, rows)]


def _warnings(job: ReplayJob, record: Record) -> list[Markup]:
    texts = [*job.origin.warnings, *record.warnings()]
    if not texts:
        return []
    return [tag("h2", "Warnings"), tag("ul", *(tag("li", text) for text in texts))]
