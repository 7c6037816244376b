"""A plan to the packets that upload it, and packets back to the table that they leave on board."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from rrm_core.checking.consistency import check_consistency, check_schedule
from rrm_core.checking.evaluation import evaluate_checked, find_breach
from rrm_core.model.errors import InputError, LimitError, within
from rrm_core.model.schedule import Plan
from rrm_core.model.sky import utc_text
from rrm_core.telecommand.codec import decode_table, encode_table, table_id
from rrm_core.telecommand.packets import SEQUENCE_COUNTS, Address
from rrm_core.telecommand.table import NO_ID, Table, as_uploaded, build_table, microseconds
from rrm_core.telecommand.upload import pack_upload, split_uploads, unpack_upload

MAX_UPLOADS = 64
_RANGES = {
    "apid": (0, 2046),
    "service_type": (128, 255),
    "source_id": (0, 65_535),
    "first_sequence_count": (0, SEQUENCE_COUNTS - 1),
    "max_packet_octets": (32, 65_542),
}


@dataclass(frozen=True, kw_only=True)
class PacketOptions:
    apid: int = 1
    service_type: int = 200
    source_id: int = 0
    first_sequence_count: int = 0
    max_packet_octets: int = 1016


@dataclass(frozen=True, kw_only=True)
class Telecommands:
    packets: list[bytes]  # begin, loads, commit; end to end they are a telecommand file
    table: Table  # what they leave on board, and so the `base` for the next upload
    table_octets: int
    next_sequence_count: int


def plan_table(plan: Plan, plan_id: str | None = None, *, validated: bool = False) -> Table:
    """What the payload needs of a self-consistent plan, whether or not it is fit to fly.

    `plan_id` is 32 hexadecimal digits. By default, and always on a transparent payload, the table
    has its `table_id` instead. `validated` says that the plan's scenario, users and options have
    been checked already; its schedule always is.
    """
    (check_schedule if validated else check_consistency)(plan)
    if plan_id is not None and not plan.scenario.payload.is_transparent:
        return build_table(plan, plan_id)
    table = build_table(plan, NO_ID)
    return replace(table, plan_id=table_id(table))


def require_fit_to_fly(plan: Plan) -> None:
    """That a self-consistent plan keeps its guarantees with its powers as uploaded."""
    if breach := find_breach(evaluate_checked(as_uploaded(plan), plan.users)):
        raise breach


def make_telecommands(
    plan: Plan,
    *,
    plan_id: str | None = None,
    base: Table | None = None,
    activation_time: datetime | None = None,
    options: PacketOptions | None = None,
    validated: bool = False,
) -> Telecommands:
    """The upload of a plan, or with `base` of its difference from the table on board.

    Raises PlanError unless the plan keeps its guarantees with its powers as uploaded. `validated`
    is as in `plan_table`.
    """
    options = options or PacketOptions()
    for name, (low, high) in _RANGES.items():
        if not low <= getattr(options, name) <= high:
            raise InputError(name, f"must be from {low} to {high}")
    activation_time = activation_of(plan, activation_time)
    activation_us = None if activation_time is None else microseconds(activation_time)
    with within("plan"):
        table = replace(plan_table(plan, plan_id, validated=validated), activation_us=activation_us)
        require_fit_to_fly(plan)
    octets, first = encode_table(table, base), options.first_sequence_count
    address = Address(options.apid, options.service_type, options.source_id)
    packets = pack_upload(octets, address, first, options.max_packet_octets)
    return Telecommands(
        packets=packets,
        table=table,
        table_octets=len(octets),
        next_sequence_count=(first + len(packets)) % SEQUENCE_COUNTS,
    )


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


def read_telecommands(packets: Sequence[bytes], base: Table | None = None) -> Table:
    """The table that one upload leaves on board. A difference needs its `base`."""
    return decode_table(unpack_upload(packets), base)


def replay_telecommands(packets: Sequence[bytes]) -> Table:
    """The table that a whole upload, and then any differences, leave on board."""
    first, *later = split_uploads(packets)
    if len(later) >= MAX_UPLOADS:
        raise LimitError("packets", f"holds more than {MAX_UPLOADS} uploads")
    table = read_telecommands(packets[: first.stop])
    for rows in later:
        table = decode_table(unpack_upload(packets[rows.start : rows.stop], rows.start), table)
    return table
