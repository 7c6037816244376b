"""When a table takes effect."""

from datetime import UTC, datetime

from rrm_core.model.errors import InputError
from rrm_core.model.schedule import Plan
from rrm_core.model.sky import utc_text
from rrm_core.telecommand.table import Table, microseconds


def activation_of(plan: Plan, stated: datetime | None) -> datetime | None:
    """When a plan takes effect: by default at the start of its validity, if it has one."""
    validity = plan.scenario.validity
    if validity is None:
        return stated
    if stated is None:
        return validity.start_time
    times = map(microseconds, (validity.start_time, stated, validity.end_time))
    start_us, stated_us, end_us = times
    if plan.scenario.satellite.orbit is not None and not start_us <= stated_us <= end_us:
        raise InputError(
            "activation_time",
            f"is outside the plan's validity, {utc_text(validity.start_time)} to "
            f"{utc_text(validity.end_time)}; leave it out, or update the plan to that time",
        )
    return stated


def is_pending(table: Table) -> bool:
    """Whether its activation time is still to come, by this machine's clock."""
    return table.activation_time is not None and table.activation_time > datetime.now(UTC)


def require_not_before(base: Table, activation_time: datetime | None, field: str) -> None:
    """A difference is worked out from its base, so it cannot go on the air ahead of it."""
    if activation_time and base.activation_time and activation_time < base.activation_time:
        raise InputError(
            field,
            f"the difference would take effect at {utc_text(activation_time)}, before its base "
            f"does at {utc_text(base.activation_time)}; make it later, or send a whole table",
        )
