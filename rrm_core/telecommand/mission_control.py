"""For a control system that builds its own packets: the commands' definitions and arguments."""

from collections.abc import Sequence
from importlib import resources
from string import Template
from typing import NamedTuple

from rrm_core.telecommand.packets import PacketOptions, unpack_packet
from rrm_core.telecommand.time_tags import without_time_tag
from rrm_core.telecommand.upload import BEGIN, LOAD, PLACE, SUMMARY, load_room


class Command(NamedTuple):
    name: str  # in the XTCE definition, with its space system
    arguments: dict[str, int | bytes]


def xtce_definition(options: PacketOptions | None = None) -> str:
    """The three commands in XTCE 1.2, for this APID, service type, source and packet size."""
    options = options or PacketOptions()
    options.check()
    template = resources.files(__package__).joinpath("commands.xtce.xml").read_text("utf-8")
    return Template(template).substitute(
        apid=f"{options.apid:04X}",
        service_type=f"{options.service_type:02X}",
        source_id=f"{options.source_id:04X}",
        max_data_octets=load_room(options.max_packet_octets),
    )


def list_commands(packets: Sequence[bytes]) -> list[Command]:
    """The commands that give the packets of `make_telecommands`, without any time tags."""
    return [_command(octets, f"packets[{row}]") for row, octets in enumerate(packets)]


def _command(octets: bytes, field: str) -> Command:
    packet = unpack_packet(without_time_tag(octets, field), field)
    if packet.subtype == LOAD:
        upload_id, load_number = PLACE.unpack_from(packet.data)
        data = packet.data[PLACE.size :]
        place = {"upload_id": upload_id, "load_number": load_number}
        return Command("/BeamHopping/LoadTable", place | {"data_octets": len(data), "data": data})
    names = "upload_id", "table_octets", "load_count"
    summary = dict(zip(names, SUMMARY.unpack(packet.data), strict=True))
    name = "BeginTable" if packet.subtype == BEGIN else "CommitTable"
    return Command(f"/BeamHopping/{name}", summary)
