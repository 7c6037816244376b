"""The report's charts."""

from rrm_service.replay.clock import Clock
from rrm_service.replay.figures import KEPT_PART
from rrm_service.replay.policy import RAIN_DB
from rrm_service.replay.record import Record, Series
from rrm_service.replay.report.charts import AMBER, BLUE, GREY, RED, Line, TimeAxis, chart
from rrm_service.replay.report.markup import Markup

_PALE_BLUE = "#9ccbf5"


def trend_charts(record: Record, clock: Clock) -> list[Markup]:
    """Those with nothing to show are left out."""
    series = record.series
    axis = TimeAxis(clock.start_s, series.steps_per_point * clock.step_s, len(series.means("step")))
    charts = [_traffic(series, axis), _off_air(series, axis), _terminals(series, axis)]
    if series.total("users_in_rain"):
        charts.append(_rain(series, axis))
    if series.total("commitments") or series.total("pool_commitments"):
        charts.append(_commitments(series, axis))
    return [*charts, _power(series, axis), _uploads(series, axis), _planning(record, axis)]


def _traffic(series: Series, axis: TimeAxis) -> Markup:
    is_large = max(series.peak("demand_bps"), series.peak("carried_bps")) >= 2e9
    unit, size_bps = ("Gbit/s", 1e9) if is_large else ("Mbit/s", 1e6)
    lines = [Line("carried", _PALE_BLUE, series.means("carried_bps") / size_bps, is_filled=True)]
    if series.total("demand_bps"):
        lines.append(Line("demanded", BLUE, series.means("demand_bps") / size_bps))
    note = "A terminal that states no demand adds only to what is carried."
    return chart(f"Demand and what was carried, {unit}", note, axis, lines)


def _off_air(series: Series, axis: TimeAxis) -> Markup:
    lines = [Line("all", RED, series.peaks("users_off_air"), is_filled=True)]
    if series.total("off_air_waiting"):
        waiting = series.peaks("off_air_waiting")
        lines.append(Line("of which waiting for a plan", GREY, waiting, is_filled=True))
    note = "Terminals in view that want traffic and get none."
    return chart("Terminals off the air", note, axis, lines, counts=True)


def _terminals(series: Series, axis: TimeAxis) -> Markup:
    lines = [Line("in view and wanting traffic", BLUE, series.peaks("users_wanting_traffic"))]
    if series.total("users_out_of_view"):
        lines.append(Line("out of view", GREY, series.peaks("users_out_of_view")))
    return chart("Terminals", "As they appear and time out.", axis, lines, counts=True)


def _rain(series: Series, axis: TimeAxis) -> Markup:
    lines = [
        Line("all", _PALE_BLUE, series.peaks("users_in_rain"), is_filled=True),
        Line("of which off the air", RED, series.peaks("users_in_rain_off_air"), is_filled=True),
    ]
    note = f"Those with a fade of {RAIN_DB:g} dB or more."
    return chart("Terminals in rain", note, axis, lines, counts=True)


def _commitments(series: Series, axis: TimeAxis) -> Markup:
    lines = []
    if series.total("commitments"):
        lines.append(Line("terminals'", RED, series.peaks("commitments_missed"), is_filled=True))
    if series.total("pool_commitments"):
        lines.append(Line("pools'", AMBER, series.peaks("pool_commitments_missed")))
    note = f"One is kept with {KEPT_PART:.0%} of its rate, or of the demand if that is less."
    return chart("Commitments missed", note, axis, lines, counts=True)


def _power(series: Series, axis: TimeAxis) -> Markup:
    lines = [Line("radiated", BLUE, series.means("radiated_power_w"))]
    return chart("Radiated power, W", "The mean over the hopping cycle.", axis, lines)


def _uploads(series: Series, axis: TimeAxis) -> Markup:
    lines = [Line("size of an upload", BLUE, series.peaks("upload_octets"), is_filled=True)]
    note = "With packet headers. The first is a whole table, and the rest differences if smaller."
    return chart("Uploads, octets", note, axis, lines, counts=True)


def _planning(record: Record, axis: TimeAxis) -> Markup:
    lines = [
        Line("waiting for the service", GREY, record.series.peaks("plan_time_s"), is_filled=True)
    ]
    fast, slow, fresh = record.steps_in_loop.values()
    note = (
        f"Steps with the beams held: {fast:,}; free to move: {slow:,}; planned afresh: {fresh:,}."
    )
    return chart("Time to plan, s", note, axis, lines)
