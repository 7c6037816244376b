"""From the files and flags of `rrm replay` to what is replayed."""

import argparse
from dataclasses import fields
from pathlib import Path
from typing import Any

import orjson

from rrm_api import User
from rrm_api.base import Model
from rrm_core import InputError
from rrm_service.base.quantities import counted, duration
from rrm_service.commands.errors import CommandError
from rrm_service.commands.files import read_object
from rrm_service.commands.forms import user_rows
from rrm_service.commands.orbit_flags import read_orbit
from rrm_service.commands.replay_log import LogFile
from rrm_service.commands.report import row
from rrm_service.commands.sky_flags import stated_period
from rrm_service.commands.users import ignore_pools_unless_defined
from rrm_service.documents.parsing import parse
from rrm_service.documents.user_reader import check_ids
from rrm_service.importing.times import DATE_ORDERS, seconds
from rrm_service.replay.clock import Clock, is_a_date, time_text
from rrm_service.replay.folder import FILES
from rrm_service.replay.job import Origin, ReplayJob
from rrm_service.replay.log import Log, Values
from rrm_service.replay.settings import Policy, Synthetic
from rrm_service.replay.system import System, period_of

MAX_STEPS = 1_000_000
# By default a terminal may miss two rows. A ship at anchor reports every three minutes.
_GAPS_TO_TIME_OUT, _LEAST_TIMEOUT_S = 3, 600.0


class _Users(Model):
    users: list[User]


def read_job(arguments: argparse.Namespace, folder: Path) -> tuple[ReplayJob, list[str]]:
    """With an account of the files. The log's rejected rows are written to the folder."""
    if arguments.seed < 0:
        raise CommandError("--seed must be 0 or more")
    _spare_the_log(Path(arguments.users), folder)
    request = read_object(arguments.system)
    ignore_pools_unless_defined(arguments, request)
    orbit = read_orbit(arguments)
    system = System.of(request, (lambda period: orbit.during(period)[0]) if orbit else None)
    if system.is_moving and arguments.move_delay_s is not None:
        raise CommandError("with an orbit the beams move at every step, so give only --delay-s")
    with LogFile(arguments) as file:
        keeps_users = arguments.keep_users or not file.reader.has_positions
        fixed_users = _users_of(request, arguments.system) if keeps_users else []
        if not fixed_users and not file.reader.has_positions:
            raise CommandError(
                f"{arguments.users} has no positions, and {arguments.system} no users to give them"
            )
        log = file.read(system, [user["id"] for user in fixed_users], folder)
    if system.is_moving:
        _give_dates(log, request)
    clock = _clock(arguments, log)
    synthetic = _settings(Synthetic, arguments)
    has_demands = file.reader.has_column("demand_bps") or any(x["demand_bps"] for x in fixed_users)
    if synthetic.demand_curve and not has_demands and synthetic.peak_demand_bps is None:
        raise CommandError("--demand-curve needs demands in the log, or --peak-demand-bps")

    warnings = file.warnings
    if request.get("users") and not keeps_users:
        warnings.append("The log takes the place of the request's users. --keep-users keeps both.")
    job = ReplayJob(
        system=system,
        log=log,
        fixed_users=fixed_users,
        timeout_s=_timeout_s(arguments, log),
        clock=clock,
        policy=_settings(Policy, arguments),
        synthetic=synthetic,
        origin=Origin(
            system_name=Path(arguments.system).name,
            log_name=Path(arguments.users).name,
            used_columns=file.reader.reading["used_columns"],
            rejected_rows=file.rejected_rows,
            warnings=warnings,
        ),
    )
    leaving = f"{len(log.ids):,}; one leaves {duration(job.timeout_s)} after its last row"
    lines = [*file.lines(log), row("Terminals", leaving)]
    if orbit:
        lines += orbit.during(period_of(clock.start_s, clock.step_s))[1]
    return job, lines + [row("Warning", warning) for warning in warnings]


def _spare_the_log(log: Path, folder: Path) -> None:
    if any((folder / name).resolve() == log.resolve() for name in FILES):
        raise CommandError(f"the results would overwrite {log}; name another folder with -o")


def _settings(kind: Any, arguments: argparse.Namespace) -> Any:
    """Each field has a flag of its name."""
    return kind(**{field.name: getattr(arguments, field.name) for field in fields(kind)})


def _users_of(request: dict[str, Any], path: str) -> list[Values]:
    users = request.get("users", [])
    if isinstance(users, dict):
        users = user_rows(path, users) if "id" in users else []
    checked = parse(_Users, orjson.dumps({"users": users})).users
    try:
        check_ids([user.id for user in checked], "users[{}].id")
    except InputError as error:
        raise CommandError(f"{path}: {error}") from None
    return [user.model_dump() for user in checked]


def _give_dates(log: Log, request: dict[str, Any]) -> None:
    """A satellite's place needs a date."""
    if is_a_date(log.span_s()[0]):
        return
    period = stated_period(argparse.Namespace(start_time=None, duration_s=None), request)
    if period is None:
        raise CommandError(
            "with an orbit, the log needs dates, or the request a validity.start_time for its "
            "times to count from"
        )
    log.count_from(period.start_time.timestamp())


def _clock(arguments: argparse.Namespace, log: Log) -> Clock:
    first_s, last_s = log.span_s()
    start_s = _time_s("--from-time", arguments.from_time, first_s)
    end_s = _time_s("--to-time", arguments.to_time, last_s)
    logged = f"the log runs from {time_text(first_s)} to {time_text(last_s)}"
    if start_s > min(end_s, last_s) or end_s < first_s:
        raise CommandError(f"--from-time and --to-time leave nothing to replay: {logged}")
    delay_s = arguments.step_s if arguments.delay_s is None else arguments.delay_s
    move_delay_s = delay_s if arguments.move_delay_s is None else arguments.move_delay_s
    if move_delay_s < delay_s:
        raise CommandError(f"--move-delay-s must be at least the delay of {delay_s:g} s")
    clock = Clock(
        start_s=start_s,
        end_s=end_s,
        step_s=arguments.step_s,
        delay_s=delay_s,
        move_delay_s=move_delay_s,
    )
    if clock.steps > MAX_STEPS:
        raise CommandError(
            f"{counted(clock.steps, 'step')} is more than the limit of {MAX_STEPS:,}: {logged}. "
            "Pass --from-time and --to-time, or a longer --step-s"
        )
    return clock


def _time_s(flag: str, text: str | None, default_s: float) -> float:
    if text is None:
        return default_s
    day_first_s, month_first_s = (seconds([text], order) for order in DATE_ORDERS)
    is_clear = day_first_s is not None and day_first_s == month_first_s
    if day_first_s is None or not is_clear or is_a_date(day_first_s) != is_a_date(default_s):
        example = time_text(default_s).removesuffix(" s")
        raise CommandError(f"{flag} must be written like {example}, not {text!r}")
    return day_first_s


def _timeout_s(arguments: argparse.Namespace, log: Log) -> float:
    if arguments.timeout_s is not None:
        return float(arguments.timeout_s)
    return float(max(_GAPS_TO_TIME_OUT * log.usual_gap_s(), _LEAST_TIMEOUT_S, arguments.step_s))
