"""An orbit file on the command line. It is read in this process, even with `--url`."""

import argparse
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rrm_api.orbits import ORBIT_FORMATS
from rrm_api.sky import Validity
from rrm_service.base.problems import ProblemError
from rrm_service.commands.errors import CommandError
from rrm_service.commands.files import read_bytes
from rrm_service.commands.flags import flag
from rrm_service.commands.report import row


def add_orbit(group: Any) -> None:
    group.add_argument("--orbit", metavar="FILE", help=ORBIT_FORMATS)
    group.add_argument(
        "--object", metavar="NAME", help="or number: the satellite, if that file has several"
    )
    group.add_argument(
        "--ut1-utc-s", type=float, metavar="SECONDS", help="UT1 - UTC (default: the IERS's)"
    )
    group.add_argument(
        "--orbit-error-m", type=float, metavar="METRES", help="how far off that file may be"
    )


class FlaggedOrbit:
    def __init__(self, arguments: argparse.Namespace) -> None:
        from rrm_service.orbit_files.reader import read_orbit_file  # it loads the engine

        self._path, self._error_m = arguments.orbit, arguments.orbit_error_m
        if not abs(arguments.ut1_utc_s or 0) <= 1:
            raise CommandError("--ut1-utc-s must be from -1 to 1")
        if not 0 <= (self._error_m or 0) <= 1e6:
            raise CommandError("--orbit-error-m must be from 0 to 1e6")
        content = read_bytes(self._path)
        with self._refusals():
            self._file = read_orbit_file(content, arguments.object or "", arguments.ut1_utc_s)

    def during(self, period: Validity | None) -> tuple[dict[str, Any], list[str]]:
        """`satellite.orbit` for this period, and an account of it."""
        from rrm_service.documents.plan_reader import for_engine
        from rrm_service.documents.plan_writer import written

        if period is None:
            raise CommandError("--orbit needs --start-time, or a request with a validity")
        with self._refusals():
            found = self._file.during(for_engine(period))
        orbit = written(found.orbit)
        if self._error_m is not None:
            orbit["position_error_m"] = self._error_m
        account = row("Orbit", ": ".join(filter(None, (self._file.name, found.reading))))
        lines = [
            f"Read {self._path}",
            account,
            *(row("Warning", _flagged(x)) for x in found.warnings),
        ]
        return orbit, lines

    def require_all_of(self, periods: list[Validity]) -> None:
        from rrm_service.documents.plan_reader import for_engine

        with self._refusals():
            self._file.require_all_of(list(map(for_engine, periods)))

    @contextmanager
    def _refusals(self) -> Iterator[None]:
        try:
            yield
        except ProblemError as error:
            message = str(error).removeprefix("file: ").removeprefix("object: ")
            raise CommandError(f"{self._path}: {_flagged(message)}") from None


def _flagged(message: str) -> str:
    """The reader names its choices as form fields."""
    return re.sub(r"(?<=pass )object\b|\bstart_time\b", lambda found: flag(found[0]), message)


def read_orbit(arguments: argparse.Namespace) -> FlaggedOrbit | None:
    if arguments.orbit:
        return FlaggedOrbit(arguments)
    for name in ("object", "ut1_utc_s", "orbit_error_m"):
        if getattr(arguments, name) is not None:
            raise CommandError(f"{flag(name)} needs --orbit")
    return None
