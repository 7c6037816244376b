"""The user's choices for one antenna file, and the account of how it was read."""

from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass
class Reading:
    # A choice of None is left to the file.
    sheet: str | None = None
    ignore_columns: Sequence[str] = ()
    phase_unit: str | None = None
    angle_unit: str | None = None  # of a pattern's θ and φ
    gain_unit: str | None = None
    gain_column: str | None = None
    peak_dbi: float | None = None
    frequency_hz: float | None = None  # the payload's, to choose among a pattern's frequencies

    used: list[str] = field(default_factory=list)  # columns, each with its unit
    ignored: list[str] = field(default_factory=list)  # columns
    skipped: list[str] = field(default_factory=list)  # rows, each with its reason
    warnings: list[str] = field(default_factory=list)
