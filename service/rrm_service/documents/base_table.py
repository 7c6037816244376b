"""The table that a difference applies to, from the plan or the uploads that a request gives."""

from rrm_api import Plan
from rrm_core import InputError
from rrm_core.model import within
from rrm_core.telecommand import Table, plan_table, replay_telecommands
from rrm_service.documents.plan_reader import read_unchecked_plan


def base_table(previous_plan: Plan | None, previous_packets: list[str] | None) -> Table | None:
    """Only uploads say when it takes effect."""
    if previous_plan and previous_packets:
        raise InputError("previous_packets", "cannot be sent with previous_plan; choose one")
    if previous_plan:
        plan, _ = read_unchecked_plan(previous_plan, "previous_plan")
        with within("previous_plan"):
            return plan_table(plan, previous_plan.plan_id, validated=True)
    try:
        return replay_telecommands(packet_octets(previous_packets)) if previous_packets else None
    except InputError as error:
        raise type(error)(f"previous_{error.field}", error.message) from None


def packet_octets(packets: list[str]) -> list[bytes]:
    decoded = []
    for row, digits in enumerate(packets):
        try:
            decoded.append(bytes.fromhex(digits))
        except ValueError:
            raise InputError(
                f"packets[{row}]", "is damaged: it is not pairs of hex digits"
            ) from None
    return decoded
