"""A plan as a binary table in CCSDS space packets. docs/telecommand.md is the specification.

Only the names in `__all__` are public.
"""

from rrm_core.telecommand.codec import table_id
from rrm_core.telecommand.commands import (
    PacketOptions,
    Telecommands,
    activation_of,
    make_telecommands,
    plan_table,
    read_telecommands,
    replay_telecommands,
)
from rrm_core.telecommand.packets import split_packets
from rrm_core.telecommand.table import Table

__all__ = [
    "PacketOptions",
    "Table",
    "Telecommands",
    "activation_of",
    "make_telecommands",
    "plan_table",
    "read_telecommands",
    "replay_telecommands",
    "split_packets",
    "table_id",
]
