"""A plan as a binary table in CCSDS space packets. docs/telecommand.md is the specification.

Only the names in `__all__` are public.
"""

from rrm_core.telecommand.activation import activation_of, is_pending
from rrm_core.telecommand.codec import table_id
from rrm_core.telecommand.commands import (
    Telecommands,
    make_telecommands,
    plan_table,
    read_telecommands,
    replay_telecommands,
)
from rrm_core.telecommand.mission_control import list_commands, xtce_definition
from rrm_core.telecommand.packets import PacketOptions, split_packets
from rrm_core.telecommand.table import Table
from rrm_core.telecommand.time_tags import TimeTags

__all__ = [
    "PacketOptions",
    "Table",
    "Telecommands",
    "TimeTags",
    "activation_of",
    "is_pending",
    "list_commands",
    "make_telecommands",
    "plan_table",
    "read_telecommands",
    "replay_telecommands",
    "split_packets",
    "table_id",
    "xtce_definition",
]
