"""What the study commands share: the system to study, and the engine's errors as theirs."""

import argparse
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar

import orjson

from rrm_api import PlanRequest
from rrm_api.conversion import VERSION
from rrm_service.commands.errors import CommandError
from rrm_service.commands.files import read_object
from rrm_service.documents.parsing import parse

if TYPE_CHECKING:
    from rrm_core import Scenario

_Number = TypeVar("_Number", int, float)
_ALIASES = {"uniform": "1", "poisson-disk": "0"}
CASE_HELP = "uniform (or 1), poisson-disk (or 0), 2a to 2f, 3a to 3f, or one of those ending in EV"


def at_least(lowest: _Number) -> Callable[[str], _Number]:
    def number(text: str) -> _Number:
        value = type(lowest)(text)
        if not lowest <= value < math.inf:
            raise argparse.ArgumentTypeError(f"must be a finite number of at least {lowest}")
        return value

    return number


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=at_least(0), default=0, help="default 0")


def add_jobs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--jobs",
        type=at_least(1),
        help="trials at a time (default: one per core, within the CPU and memory limits)",
    )


def add_system(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--system",
        metavar="FILE",
        help="a plan request, whose users are ignored (default: the paper's 1.2 m system at 10°E)",
    )


def read_system(path: str | None) -> "Scenario":
    from rrm_core.study.simulation import paper_scenario
    from rrm_service.documents.plan_reader import read_scenario

    if path is None:
        return paper_scenario()
    anyone = {"users": [{"id": "any", "latitude_deg": 0, "longitude_deg": 0}]}
    sections = {name: x for name, x in read_object(path).items() if name not in VERSION}
    return read_scenario(parse(PlanRequest, orjson.dumps(sections | anyone)))


def case_named(name: str) -> str:
    from rrm_core.study.simulation import CASE_NAMES

    known = {case.lower(): case for case in CASE_NAMES} | _ALIASES
    if name.lower() not in known:
        raise CommandError(f"there is no case {name!r}; use {CASE_HELP}")
    return known[name.lower()]


@contextmanager
def engine_errors() -> Iterator[None]:
    from rrm_core import InputError

    try:
        yield
    except InputError as error:
        raise CommandError(str(error)) from None
