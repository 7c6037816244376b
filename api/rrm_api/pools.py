"""Groups of terminals that share a committed and a maximum rate, and what each is given."""

from typing import Annotated

from pydantic import Field

from rrm_api.base import Model

MAX_POOLS = 10_000

PoolId = Annotated[str, Field(min_length=1, max_length=128)]


class Pool(Model):
    """Rates that a group of terminals share, wherever they are. A user joins by its `pool`."""

    id: PoolId
    """Any text that no other pool has."""
    committed_bps: float = Field(default=0.0, ge=0, le=1e15)
    """Rate to meet for its terminals together, in bit/s, as far as they demand it."""
    max_bps: float | None = Field(default=None, ge=0, le=1e15)
    """Most that they may get together, in bit/s; null for no maximum."""
    priority: int = Field(default=0, ge=-1_000_000, le=1_000_000)
    """Its commitment ranks with those of terminals at this priority."""
    weight: float = Field(default=1.0, ge=1e-6, le=1e6)
    """A ratio that multiplies the `weight` of each of its terminals."""


class PoolRate(Model):
    """What a pool's terminals get between them."""

    id: str
    """The pool."""
    users: int
    """Number of its terminals."""
    rate_bps: float
    """Sum of their rates, in bit/s."""
    owed_bps: float
    """Its commitment, or what its terminals demand if that is less, in bit/s."""
    shortfall_bps: float
    """The part of that which is not carried, in bit/s; exactly 0 if it is met."""
