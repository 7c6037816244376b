"""Quote the rate that a new terminal could be committed, or estimate it over a grid."""

import argparse
import re
from typing import Any

import orjson

from rrm_service.base.quantities import rate
from rrm_service.base.text import printable
from rrm_service.commands.calls import add_server, call
from rrm_service.commands.errors import CommandError
from rrm_service.commands.files import add_output, deliver, read_plan_request
from rrm_service.commands.flags import finite
from rrm_service.commands.report import row
from rrm_service.commands.users import add_reading, read_places

_QUOTES_SHOWN = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # Or argparse would take -33.9,18.4 for a flag, since it is not one negative number.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    parser.add_argument("plan", help="a plan, or a headroom request that holds one")
    parser.add_argument(
        "--at",
        type=_place,
        metavar="LAT,LON",
        nargs="+",
        action="extend",
        default=[],
        help="places to quote, in degrees north and east, such as -33.9,18.4",
    )
    parser.add_argument(
        "--places", metavar="FILE", help="more of them, in any format that users may have"
    )
    parser.add_argument(
        "--grid",
        type=finite,
        metavar="STEP",
        help="estimate it every so many degrees, over all that the satellite sees",
    )
    parser.add_argument(
        "--max-beam-changes",
        type=int,
        metavar="COUNT",
        help="that of the update which would add the terminal",
    )
    add_output(parser, "headroom.json")
    add_server(parser)
    add_reading(parser)


def _place(text: str) -> dict[str, float]:
    parts = text.split(",")
    if len(parts) != 2:
        raise argparse.ArgumentTypeError(f"{text!r} is not LAT,LON, such as -33.9,18.4")
    return {"latitude_deg": finite(parts[0]), "longitude_deg": finite(parts[1])}


def run(arguments: argparse.Namespace) -> None:
    request = read_plan_request(arguments.plan)
    listed, lines = read_places(arguments.places, arguments) if arguments.places else ([], [])
    if arguments.at or arguments.places:
        request["places"] = arguments.at + listed
    if arguments.grid is not None:
        bounds = request["grid"] if isinstance(request.get("grid"), dict) else {}
        request["grid"] = bounds | {"step_deg": arguments.grid}
    if arguments.max_beam_changes is not None:
        request["max_beam_changes"] = arguments.max_beam_changes
    if not request.keys() & {"places", "grid"}:
        raise CommandError("give --at, --places or --grid")
    result = call(arguments.url, "find_headroom", request)
    headroom = orjson.loads(result)
    lines += [f"Headroom of plan {printable(headroom['plan_id'])}"]
    lines += _quote_lines(headroom["places"])
    if "estimate" in headroom:
        lines += _estimate_lines(headroom["estimate"])
    deliver(arguments.output, result, lines)


def _quote_lines(quotes: list[dict[str, Any]]) -> list[str]:
    lines = []
    for quote in quotes[:_QUOTES_SHOWN]:
        place = f"{quote['latitude_deg']:g}, {quote['longitude_deg']:g}"
        place = f"{quote['id']} ({place})" if "id" in quote else place
        lines += [
            row("Quote", f"{_at_least(quote['headroom_bps'])} at {place}"),
            row("", quote["explanation"]),
        ]
    if len(quotes) > 1:
        lines.append(row("Places", f"{len(quotes):,} in all; they are alternatives, and not a sum"))
    return lines


def _at_least(bps: float) -> str:
    """A quote that was rounded up would promise too much."""
    last_digit_bps = 1 if bps < 1e3 else 10 * 1000 ** ((len(str(int(bps))) - 4) // 3)
    return rate(bps // last_digit_bps * last_digit_bps)


def _estimate_lines(estimate: dict[str, Any]) -> list[str]:
    rates_bps = sorted(estimate["estimated_headroom_bps"])
    if not rates_bps:
        return [row("Estimate", "none of the grid's points is in view")]
    least, median, most = (rate(rates_bps[at]) for at in (0, len(rates_bps) // 2, -1))
    spread = f"{least} to {most}, median {median}, at {len(rates_bps):,} points in view"
    return [row("Estimate", spread), row("", estimate["note"])]
