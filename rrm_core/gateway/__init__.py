"""What the gateway's modulators do in a plan. Only the names in `__all__` are public."""

from rrm_core.gateway.modulators import split_users
from rrm_core.gateway.schedule import GatewaySchedule, gateway_schedule

__all__ = ["GatewaySchedule", "gateway_schedule", "split_users"]
