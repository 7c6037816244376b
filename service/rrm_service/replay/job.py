"""All that says what to replay, and how."""

from dataclasses import dataclass
from typing import Any

from rrm_service.replay.clock import Clock
from rrm_service.replay.log import Log, Values
from rrm_service.replay.settings import Policy, Synthetic
from rrm_service.replay.system import System


@dataclass(frozen=True, kw_only=True, eq=False)
class Origin:
    """Where the inputs came from, for the report."""

    system_name: str
    log_name: str
    used_columns: list[dict[str, Any]]  # as the reader gives them
    rejected_rows: int
    warnings: list[str]


@dataclass(frozen=True, kw_only=True, eq=False)
class ReplayJob:
    system: System
    log: Log
    fixed_users: list[Values]  # the log's first terminals, which are there throughout
    timeout_s: float  # after its last row, a terminal has left
    clock: Clock
    policy: Policy
    synthetic: Synthetic
    origin: Origin
