"""Replay a log of terminals through an NMS's two loops, and report what they would have got."""

import argparse
import functools
from contextlib import closing
from pathlib import Path

from rrm_api.imports import FORMATS
from rrm_service.base.progress import showing_engine
from rrm_service.base.stages import on_stage
from rrm_service.base.text import printable
from rrm_service.commands.calls import add_server, connection
from rrm_service.commands.flags import between
from rrm_service.commands.orbit_flags import add_orbit
from rrm_service.commands.report import row
from rrm_service.commands.users import add_reading
from rrm_service.replay.settings import Policy

_YEAR_S = 366 * 86_400
_WARNINGS_SHOWN = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("system", help="a plan request in JSON, which needs no users")
    parser.add_argument(
        "--users",
        metavar="FILE",
        required=True,
        help=f"the log, with a row for each time that a terminal reported: {FORMATS}",
    )
    parser.add_argument(
        "--keep-users",
        action="store_true",
        help="keep the request's users too, throughout (always, if the log has no positions)",
    )
    parser.add_argument("-o", "--output", default="replay", metavar="FOLDER", help="default replay")
    add_server(parser)
    _add_times(parser)
    _add_policy(parser)
    _add_synthetic(parser)
    add_orbit(parser.add_argument_group("orbit (these override the request's)"))
    add_reading(parser)


def _add_times(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("time")
    group.add_argument(
        "--step-s",
        type=between(0.001, 86_400),
        default=60.0,
        metavar="SECONDS",
        help="between plans (default 60)",
    )
    for flag, meaning in (
        ("--delay-s", "from a report until a plan that knows of it is in force (default: a step)"),
        ("--move-delay-s", "the same for moving beams, if that takes longer"),
        ("--timeout-s", "a terminal leaves so long after its last row (default: from the log)"),
    ):
        group.add_argument(flag, type=between(0, _YEAR_S), metavar="SECONDS", help=meaning)
    group.add_argument("--from-time", metavar="TIME", help="default: the log's first time")
    group.add_argument("--to-time", metavar="TIME", help="default: its last")


def _add_policy(parser: argparse.ArgumentParser) -> None:
    group, usual = parser.add_argument_group("the NMS's policy"), Policy()
    for flag, unit, most, meaning in (
        ("--rain-margin-db", "DB", 30, "more margin for a terminal in rain"),
        ("--fade-margin-percent", "PERCENT", 300, "or this part of its fade, if that is more"),
        ("--motion-margin-db", "DB", 100, "or this for each beamwidth that it moves in the delay"),
        ("--move-every-s", "SECONDS", _YEAR_S, "how often beams may move when nothing is lacking"),
        ("--early-move-gap-s", "SECONDS", _YEAR_S, "the least time between moves for a lack"),
    ):
        default = getattr(usual, flag.removeprefix("--").replace("-", "_"))
        meaning += f" (default {default:g})"
        group.add_argument(flag, type=between(0, most), default=default, metavar=unit, help=meaning)


def _add_synthetic(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("synthetic inputs (by default, none)")
    group.add_argument(
        "--rain-percent",
        type=between(0, 100),
        default=0.0,
        metavar="PERCENT",
        help="add rain over this part of the terminals: 7 is a usual day, and 25 a stormy one",
    )
    group.add_argument(
        "--peak-demand-bps",
        type=between(0, 1e13),
        metavar="RATE",
        help="the demand of each terminal that has none",
    )
    group.add_argument(
        "--demand-curve", action="store_true", help="demands are those of the busy hour, and vary"
    )
    group.add_argument(
        "--noise-db",
        type=between(0, 5),
        default=0.0,
        metavar="DB",
        help="the NMS learns fades from reports of Es/N0 with this standard deviation",
    )
    group.add_argument("--seed", type=int, default=0, help="of the rain and the noise (default 0)")


@functools.cache
def _load_kernels() -> None:
    """Or the first steps' times to plan would include that."""
    from rrm_core.planning import warm_up

    warm_up()


def run(arguments: argparse.Namespace) -> None:
    # These load the engine, which the other commands' help should not wait for.
    from rrm_service.commands.replay_inputs import read_job
    from rrm_service.replay.folder import replay_into
    from rrm_service.replay.report.findings import against_fresh, findings
    from rrm_service.replay.report.inputs import period, synthetic_inputs
    from rrm_service.replay.service import Service

    folder = Path(arguments.output)
    job, lines = read_job(arguments, folder)
    lines += [f"Replay of {period(job)}", row("Inputs", synthetic_inputs(job))]
    print(*lines, sep="\n", flush=True)
    with (
        closing(job.log),
        connection(arguments.url) as send,
        showing_engine("Replaying", steps=False) as progress,
        on_stage(lambda _: None),  # the line counts steps, and not each call's stages
    ):
        if arguments.url is None:
            _load_kernels()
        record = replay_into(
            folder, job, Service(send), lambda done: progress.count("steps", done, job.clock.steps)
        )
    lines = [row(name, f"{figure} {detail}") for name, figure, detail in findings(record)]
    if stale := against_fresh(record):
        lines.append(row("Staleness", stale))
    warnings = record.warnings()
    lines += [row("Warning", warning) for warning in warnings[:_WARNINGS_SHOWN]]
    if len(warnings) > _WARNINGS_SHOWN:
        lines.append(row("Warning", f"{len(warnings):,} in all; the report has the others"))
    print(*lines, printable(f"Wrote {folder / 'report.html'}, and its tables beside it"), sep="\n")
