"""A plan to the packets that upload it, and packets back to the table that they leave on board."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from rrm_core.checking.consistency import check_consistency, check_schedule
from rrm_core.checking.evaluation import evaluate_checked, find_breach
from rrm_core.model.errors import InputError, LimitError, within
from rrm_core.model.schedule import Plan
from rrm_core.model.sky import utc_text
from rrm_core.telecommand.activation import activation_of, is_pending, require_not_before
from rrm_core.telecommand.codec import can_differ, decode_table, encode_table, table_id
from rrm_core.telecommand.packets import LEAST_PACKET_OCTETS, SEQUENCE_COUNTS, PacketOptions
from rrm_core.telecommand.table import NO_ID, Table, as_uploaded, build_table
from rrm_core.telecommand.time_tags import TAG_OCTETS, TimeTags, with_time_tags, without_time_tag
from rrm_core.telecommand.upload import pack_upload, split_uploads, unpack_upload

MAX_UPLOADS = 64


@dataclass(frozen=True, kw_only=True)
class Telecommands:
    packets: list[bytes]  # begin, loads, commit; end to end they are a telecommand file
    table: Table  # what they leave on board, and so the `base` for the next upload
    table_octets: int
    next_sequence_count: int
    is_difference: bool = False
    next_scheduler_sequence_count: int | None = None  # with time tags on an APID of their own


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
    allow_whole_table: bool = False,
    time_tags: TimeTags | None = None,
) -> Telecommands:
    """The upload of a plan, or with `base` of its difference from the table on board.

    Raises PlanError unless the plan keeps its guarantees with its powers as uploaded. `validated`
    is as in `plan_table`. A difference with no time of its own waits for a base that is pending.
    With `allow_whole_table`, the whole is sent where a difference is no smaller, or is impossible.
    """
    options = options or PacketOptions()
    options.check()
    activation_time = activation_of(plan, activation_time)
    if base is not None and activation_time is None and is_pending(base):
        activation_time = base.activation_time
    with within("plan"):
        table = plan_table(plan, plan_id, validated=validated)
        require_fit_to_fly(plan)
    table = table.activated_at(activation_time)
    if base is not None:
        require_not_before(base, activation_time, "activation_time")
    octets, is_difference = _encoded(table, base, allow_whole_table)
    first_count, counts_per_packet, scheduler_count = options.first_sequence_count, 1, None
    if time_tags is None:
        packets = pack_upload(octets, options.address, first_count, options.max_packet_octets)
    else:
        packets = _tagged_packets(octets, options, time_tags)
        _require_released_in_time(time_tags.release_times(len(packets))[-1], table)
        counts_per_packet = time_tags.counts_per_packet(options.apid)
        if not time_tags.shares_apid(options.apid):
            scheduler_count = (time_tags.scheduler_sequence_count + len(packets)) % SEQUENCE_COUNTS
    return Telecommands(
        packets=packets,
        table=table,
        table_octets=len(octets),
        next_sequence_count=(first_count + counts_per_packet * len(packets)) % SEQUENCE_COUNTS,
        is_difference=is_difference,
        next_scheduler_sequence_count=scheduler_count,
    )


def _encoded(table: Table, base: Table | None, allow_whole_table: bool) -> tuple[bytes, bool]:
    """The octets to send, and whether they are a difference."""
    if base is None or (allow_whole_table and not can_differ(base, table)):
        return encode_table(table), False
    difference = encode_table(table, base)
    if allow_whole_table and len(whole := encode_table(table)) <= len(difference):
        return whole, False
    return difference, True


def _tagged_packets(table: bytes, options: PacketOptions, tags: TimeTags) -> list[bytes]:
    inner_octets = options.max_packet_octets - TAG_OCTETS
    if inner_octets < LEAST_PACKET_OCTETS:
        least = LEAST_PACKET_OCTETS + TAG_OCTETS
        raise InputError("max_packet_octets", f"must be at least {least} with time_tags")
    first_count, count_step = options.first_sequence_count, tags.counts_per_packet(options.apid)
    inner = pack_upload(table, options.address, first_count, inner_octets, count_step)
    return with_time_tags(inner, tags)


def _require_released_in_time(commit_time: datetime, table: Table) -> None:
    """Or the gateway would change its schedule before the satellite changed its table."""
    if table.activation_time and commit_time >= table.activation_time:
        raise InputError(
            "time_tags.release_time",
            f"is too late: the commit would be released at {utc_text(commit_time)}, and the table "
            f"is to take effect at {utc_text(table.activation_time)}",
        )


def read_telecommands(packets: Sequence[bytes], base: Table | None = None) -> Table:
    """The table that one upload leaves on board. A difference needs its `base`."""
    return _received(unpack_upload(_released(packets)), base)


def replay_telecommands(packets: Sequence[bytes]) -> Table:
    """The table that a whole upload, and then any differences, leave on board."""
    packets = _released(packets)
    first, *later = split_uploads(packets)
    if len(later) >= MAX_UPLOADS:
        raise LimitError("packets", f"holds more than {MAX_UPLOADS} uploads")
    table = _received(unpack_upload(packets[: first.stop]), None)
    for rows in later:
        table = _received(unpack_upload(packets[rows.start : rows.stop], rows.start), table)
    return table


def _released(packets: Sequence[bytes]) -> list[bytes]:
    return [without_time_tag(octets, f"packets[{row}]") for row, octets in enumerate(packets)]


def _received(octets: bytes, base: Table | None) -> Table:
    table = decode_table(octets, base)
    if base is not None and table.base_plan_id is not None:
        require_not_before(base, table.activation_time, "packets")
    return table
