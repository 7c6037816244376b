"""Recompute what a plan delivers."""

import argparse
import math
from typing import Any

import orjson

from rrm_service.base.quantities import rate
from rrm_service.base.text import printable
from rrm_service.commands.calls import add_server, call
from rrm_service.commands.errors import CommandError
from rrm_service.commands.files import add_output, deliver, read_plan_request
from rrm_service.commands.forms import column, evaluated_users
from rrm_service.commands.report import row, summary_lines
from rrm_service.commands.users import add_reading, ignore_pools_unless_defined, read_changed_users


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", help="a plan, or an evaluation request that holds one")
    parser.add_argument("--users", metavar="FILE", help="users that have moved or faded")
    parser.add_argument(
        "--compare",
        metavar="SCHEME",
        nargs="+",
        default=[],
        help="any of mf, mb, qvd, vdi, mmse and mmse-paper",
    )
    parser.add_argument(
        "--explain",
        metavar="ID",
        action="append",
        default=[],
        help="print this user's link budget and worst interferers",
    )
    parser.add_argument(
        "--pointing-offset-deg",
        type=float,
        nargs=2,
        metavar=("U", "V"),
        help="what if the array were tilted so far toward u (east) and v (north)",
    )
    parser.add_argument("--time", help="what if the plan were in force then, in RFC 3339")
    parser.add_argument(
        "--availability", action="store_true", help="each user's, over an average year"
    )
    parser.add_argument(
        "--no-peak-flux", action="store_true", help="leave it out, which is several times faster"
    )
    add_output(parser, "evaluation.json")
    add_server(parser)
    add_reading(parser)


def run(arguments: argparse.Namespace) -> None:
    request = read_plan_request(arguments.plan)
    lines: list[str] = []
    if arguments.users:
        ignore_pools_unless_defined(arguments, request["plan"])
        request["users"], lines = read_changed_users(
            arguments.users, arguments, request["plan"], whole=False
        )
    if arguments.compare:
        request["compare"] = ",".join(arguments.compare).split(",")
    if arguments.pointing_offset_deg:
        tilt = zip(("u_deg", "v_deg"), arguments.pointing_offset_deg, strict=True)
        request["pointing_offset"] = dict(tilt)
    request |= {
        name: value for name in ("time", "availability") if (value := getattr(arguments, name))
    }
    if arguments.no_peak_flux:
        request["report_peak_flux"] = False
    result = call(arguments.url, "create_evaluation", request)
    evaluation = orjson.loads(result)
    lines += summary_lines("Evaluation of plan", evaluation) + _sky_lines(evaluation)
    for other in evaluation["comparisons"]:
        shannon = rate(other["shannon_throughput_bps"])
        lines.append(row(other["scheme"], f"{rate(other['throughput_bps'])} (Shannon {shannon})"))
    users = evaluated_users(evaluation, arguments.explain)
    for name in arguments.explain:
        if name not in users:
            raise CommandError(f"--explain: {name!r} is not a user of the plan")
        lines += _explain(users[name])
    deliver(arguments.output, result, lines)


def _sky_lines(evaluation: dict[str, Any]) -> list[str]:
    lines = []
    if peak := evaluation.get("peak_flux"):
        place = f"{peak['latitude_deg']:.2f}, {peak['longitude_deg']:.2f} in frame {peak['frame']}"
        lines.append(row("Peak flux", f"{peak['dbw_m2_mhz']:.1f} dBW/m2/MHz at {place}"))
    for found in sorted(evaluation.get("flux_margins", []), key=lambda x: x["margin_db"])[:3]:
        lines.append(row("Flux margin", f"{found['margin_db']:+.2f} dB under {found['limit']}"))
    for name, modcod in (("", "planned MODCODs"), ("most_robust_", "most robust MODCOD")):
        known = column(evaluation["users"], f"{name}availability_percent")
        if parts := sorted(part for part in known if part is not None):
            text = f"median {parts[len(parts) // 2]:.3f}%, least {parts[0]:.3f}% with the {modcod}"
            lines.append(row("Availability", text))
    return lines


def _fixed_terms(user: dict[str, Any]) -> list[str]:
    """What lies between the downlink's SNIR and that from end to end."""
    inr_db = -math.inf if user["inr_db"] is None else user["inr_db"]
    cost_db = user["snr_db"] - 10 * math.log10(1 + 10 ** (inr_db / 10)) - user["snir_db"]
    text = f"with the feeder link, takes {cost_db:.2f} dB of the SNIR"
    return [row("Distortion", text)] if cost_db >= 0.005 else []


def _explain(user: dict[str, Any]) -> list[str]:
    reason = user["unserved_reason"]
    lines = [
        f"User {printable(user['id'])}",
        row("Unserved" if reason else "Rate", reason or rate(user["rate_bps"])),
        row("Elevation", f"{user['elevation_deg']:.1f} deg"),
    ]
    if user["frame"] is not None:
        budget = f"SNR {user['snr_db']:.2f} dB, SNIR {user['snir_db']:.2f} dB"
        lines += [
            row("Weakest link", f"beam {user['beam_index']} in frame {user['frame']}: {budget}"),
            row("MODCOD", f"{user['modcod']}, margin {user['margin_db']:+.2f} dB"),
        ]
        lines += _fixed_terms(user)
    if user.get("carrier") is not None:
        lines.append(row("Carrier", str(user["carrier"])))
    if user.get("modulator") is not None:
        lines.append(row("Modulator", str(user["modulator"])))
    if user.get("worst_snir_db") is not None:
        lines.append(row("Worst case", f"SNIR {user['worst_snir_db']:.2f} dB"))
    if (planned := user.get("availability_percent")) is not None:
        robust = f"{user['most_robust_availability_percent']:.3f}% with the most robust MODCOD"
        lines.append(row("Availability", f"{planned:.3f}% as planned, {robust}"))
    for other in user["interferers"]:
        on = f" on carrier {other['carrier']}" if "carrier" in other else ""
        beam = f"beam {other['beam_index']}{on}"
        lines.append(row("Interferer", f"{beam}, INR {other['inr_db']:.2f} dB"))
    return lines
