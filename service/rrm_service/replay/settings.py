"""What an operator may choose. Each field has a flag of its name."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Policy:
    """What the NMS decides for itself: which terminals get more margin, and when beams may move."""

    rain_margin_db: float = 1.5  # more margin for a terminal in rain
    fade_margin_percent: float = 30.0  # or this part of its fade if more: deep fades move faster
    motion_margin_db: float = 15.0  # for each beamwidth that a terminal moves during the delay
    move_every_s: float = 600.0  # the slow loop's period
    early_move_gap_s: float = 120.0  # it runs early when something is lacking, but only so often


@dataclass(frozen=True, kw_only=True)
class Synthetic:
    """What is made up, for an operator that has no log of it."""

    rain_percent: float = 0.0  # of the terminals, on average
    demand_curve: bool = False
    peak_demand_bps: float | None = None  # for terminals that the log gives no demand
    noise_db: float = 0.0  # the standard deviation of a reported Es/N0
    seed: int = 0
