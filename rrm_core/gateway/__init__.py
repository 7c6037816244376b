"""What the gateway's modulators do in a plan. Only the names in `__all__` are public."""

from rrm_core.gateway.modulators import split_users

__all__ = ["split_users"]
