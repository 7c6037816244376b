"""Write one of the paper's traffic cases, or your own spots, as a terminal list."""

import argparse
from typing import Any

import orjson

from rrm_api.base import MAX_COLUMN_USERS, MAX_USERS
from rrm_api.conversion import VERSION
from rrm_service.base.progress import showing_engine
from rrm_service.commands import study_input
from rrm_service.commands.errors import CommandError
from rrm_service.commands.files import add_output, deliver
from rrm_service.commands.forms import add_column_form
from rrm_service.documents.spreadsheet import write_csv

_SPOT = "U,V,RADIUS,PROBABILITY[,SIGMA_U,SIGMA_V[,CORRELATION]]"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("case", nargs="?", help=study_input.CASE_HELP)
    source.add_argument(
        "--spot",
        action="append",
        type=_spot,
        help=f"{_SPOT}; centre and radius are in coverage radii, and it is uniform without sigmas",
    )
    parser.add_argument("--users", type=study_input.at_least(2), help="default: the paper's load")
    parser.add_argument("--request", action="store_true", help="write a whole plan request")
    add_column_form(parser, "write the users as a table, for plans of up to a million")
    study_input.add_system(parser)
    study_input.add_seed(parser)
    add_output(parser, "users.json")


def _spot(text: str) -> list[float]:
    values = [float(part) for part in text.split(",")]
    if len(values) not in (4, 6, 7) or not all(abs(value) < 1e6 for value in values):
        raise argparse.ArgumentTypeError(f"give {_SPOT}")
    return values


def run(arguments: argparse.Namespace) -> None:
    from rrm_core.study import TRAFFIC_CASES, TrafficSpot, poisson_disk, spot_traffic
    from rrm_core.study.simulation import PAPER_RATIOS, user_count
    from rrm_service.documents.plan_writer import scenario_sections

    scenario, note = study_input.read_system(arguments.system), ""
    case = study_input.case_named(arguments.case or "uniform")
    as_csv = arguments.output.lower().endswith(".csv")
    if (arguments.users or 0) > (MAX_COLUMN_USERS if arguments.column_form else MAX_USERS):
        raise CommandError(
            f"--users: a plan holds at most {MAX_USERS:,}, "
            f"or {MAX_COLUMN_USERS:,} with --column-form"
        )
    if as_csv and arguments.request:
        raise CommandError("--request writes JSON, so its output cannot be a .csv file")
    with study_input.engine_errors(), showing_engine("Drawing users"):
        count = arguments.users or user_count(scenario, case, PAPER_RATIOS[case])
        if case == "0":
            users, spacing = poisson_disk(scenario, count, arguments.seed)
            note = f", at least {spacing:.2f} beamwidths apart"
        else:
            spots = tuple(
                TrafficSpot(
                    centre=(u, v),
                    radius=radius,
                    probability=probability,
                    sigma=(more[0], more[1]) if more else None,
                    correlation=sum(more[2:]),
                )
                for u, v, radius, probability, *more in arguments.spot or ()
            )
            users = spot_traffic(scenario, spots or TRAFFIC_CASES[case], count, arguments.seed)
    header, ids = ("id", "latitude_deg", "longitude_deg"), (f"u{row}" for row in range(count))
    position = users.latitude_deg.round(6).tolist(), users.longitude_deg.round(6).tolist()
    rows = list(zip(ids, *position, strict=True))
    listed: Any = dict(zip(header, zip(*rows, strict=True), strict=True))
    if not arguments.column_form:
        listed = [dict(zip(header, row, strict=True)) for row in rows]
    sections = (VERSION if arguments.column_form else {}) | scenario_sections(scenario)
    document = sections | {"users": listed} if arguments.request else listed
    content = write_csv(header, rows) if as_csv else orjson.dumps(document)
    deliver(arguments.output, content, [f"{count:,} users{note}"])
