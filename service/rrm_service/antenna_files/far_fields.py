"""A pattern from a table with a row for each direction (long), or a column for each cut (wide)."""

import math
import re
from collections import defaultdict

import numpy as np

from rrm_api.antennas import MAX_GAIN_VALUES
from rrm_core.numeric import Floats
from rrm_service.antenna_files.gain_names import (
    PAIRS,
    TOTAL,
    GainName,
    read_gain_name,
    settings_in,
)
from rrm_service.antenna_files.names import ANGLE_UNITS, Quantity
from rrm_service.antenna_files.samples import (
    FREQUENCY,
    GainUnit,
    Samples,
    choose_frequency,
    power_db,
)
from rrm_service.antenna_files.tables import Table, TableKind
from rrm_service.base.problems import quoted
from rrm_service.importing.fields import DEGREE

FAR_FIELD = TableKind(
    "--pattern",
    {
        "theta": Quantity("theta", ANGLE_UNITS),
        "phi": Quantity("phi", ANGLE_UNITS),
        "frequency": FREQUENCY,
    },
    keys=("theta", "phi"),
    most_rows=4 * MAX_GAIN_VALUES,  # the far hemisphere and repeated cuts are not kept
)
_HFSS_QUANTITY = re.compile(r"(mag\(|abs\()?(Realized)?(Gain|Dir)(Total|Theta|Phi|[RL]HCP)\)?")


def read_far_field(table: Table, number: int | None, in_deg_and_dbi: bool = False) -> Samples:
    """`in_deg_and_dbi` is for a format that fixes the units, and so names none."""
    if table.place_of("theta") is None and table.place_of("phi") is None:
        raise table.lacks("theta_deg")
    names = _gain_columns(table)
    if in_deg_and_dbi:
        names = {place: name._replace(unit="dbi") for place, name in names.items()}
    swept = _angles_deg(table, in_deg_and_dbi)
    if (place := table.place_of("frequency")) is not None:
        unit = table.names[place].unit
        swept["frequency"] = table.read(place, "frequency", unit and unit.name)
        swept["frequency"] *= unit.size if unit else 1.0

    # A long table is a wide one with one cut, whose settings are all in columns.
    cuts: dict[tuple[tuple[str, float], ...], list[int]] = defaultdict(list)
    for place in names:
        cuts[tuple(sorted(settings_in(table.header[place]).items()))].append(place)
    parts = []
    for settings, places in cuts.items():
        given = {name: np.array([value]) for name, value in settings}
        given["phi"] = _to_round_degrees(given.get("phi", np.zeros(1)))
        given = {"frequency": np.zeros(1)} | given | swept
        if "theta" not in given:
            raise table.lacks("theta_deg")
        gain_dbi = _total_gain_dbi(table, {place: names[place] for place in places})
        parts.append(
            np.broadcast_arrays(given["theta"], given["phi"], gain_dbi, given["frequency"])
        )
    theta_deg, phi_deg, gain_dbi, frequency = np.hstack(parts)

    frequencies = list(dict.fromkeys(frequency.tolist()))
    chosen, described = choose_frequency(list(map(_in_hz, frequencies)), number, table.reading)
    rows = frequency == frequencies[chosen]
    is_assumed = any(_gain_unit(table, place, name) is None for place, name in names.items())
    return Samples(
        theta_deg[rows],
        phi_deg[rows],
        gain_dbi[rows],
        described,
        GainUnit.ASSUMED if is_assumed else GainUnit.STATED,
    )


def _in_hz(frequency: float) -> float | None:
    """A satellite's frequency shows its unit by its size."""
    if frequency <= 0:
        return None
    if frequency < 1e3:
        return frequency * 1e9
    return frequency * 1e6 if frequency < 1e6 else frequency


def _angles_deg(table: Table, in_deg: bool) -> dict[str, Floats]:
    chosen, angles = table.reading.angle_unit, {}
    unit = DEGREE if in_deg else None
    for quantity in ("theta", "phi"):
        if (place := table.place_of(quantity)) is None:
            continue
        # A φ with no unit has θ's.
        unit = ANGLE_UNITS[chosen] if chosen else table.names[place].unit or unit
        values = table.read(place, f"{quantity}_deg", (unit or DEGREE).name)
        if unit is None and np.abs(values).max() < 2 * math.pi + 0.01 and (values % 1).any():
            raise ValueError(
                f"column {quoted(table.header[place])} states no unit, and its values could be "
                "degrees or radians; pass --pattern-angle-unit as deg or rad"
            )
        unit = unit or DEGREE
        angles[quantity] = values * unit.size
        if unit != DEGREE:
            angles[quantity] = _to_round_degrees(angles[quantity])
    return angles


def _to_round_degrees(angles_deg: Floats) -> Floats:
    """A cut at 1.571 rad is the one at 90°, and must meet its opposite at 270°."""
    nearest = np.round(2 * angles_deg) / 2
    is_round = np.abs(angles_deg - nearest).max() < 0.03  # half of 0.001 rad
    return nearest if is_round and nearest.any() else angles_deg


def _gain_columns(table: Table) -> dict[int, GainName]:
    """By place: the totals of the best kind of gain, or else its components."""
    free = [place for place in table.unread if place not in table.names]
    if table.reading.gain_column:
        return _chosen_columns(table, free, table.reading.gain_column)
    names = {place: name for place in free if (name := read_gain_name(table.header[place]))}
    if not names:
        raise ValueError(
            f"has no column gain_dbi, nor another gain or directivity, among "
            f"{quoted(table.header, 400)}; export one, or pass --pattern-column"
        )
    names = {place: name for place, name in names.items() if name.component == TOTAL} or names
    best = min(name.rank for name in names.values())
    return {place: name for place, name in names.items() if name.rank == best}


def _chosen_columns(table: Table, free: list[int], choice: str) -> dict[int, GainName]:
    """In a wide table, a part of a name chooses every cut that has it."""

    def bare(name: str) -> str:
        return "".join(name.casefold().split())

    places = [k for k in free if bare(choice) in (bare(table.header[k]), str(k + 1))]
    places = places or [k for k in free if bare(table.header[k]).startswith(bare(choice))]
    places = places or [k for k in free if bare(choice) in bare(table.header[k])]
    if not places:
        raise table.lacks(f"{quoted(choice)} for --pattern-column")
    names = {}
    for place in places:
        name = read_gain_name(table.header[place])
        if name is None and not table.reading.gain_unit:
            raise ValueError(
                f"column {quoted(table.header[place])} is not named as a gain; pass --pattern-unit "
                "as dbi, linear or field, and --pattern-peak-dbi unless its level is a gain's"
            )
        names[place] = GainName(0, TOTAL, name.unit if name else None)
    return names


def _total_gain_dbi(table: Table, names: dict[int, GainName]) -> Floats:
    titles = [quoted(table.header[place], 100) for place in names]
    components = sorted(name.component for name in names.values())
    if len(names) > 1 and components not in map(sorted, PAIRS):
        raise ValueError(
            f"{titles[0]} and {titles[1]} could each be the gain; pass --pattern-column with one, "
            "or --ignore-antenna-column with the others"
        )
    gains_dbi = [_gain_dbi(table, place, name) for place, name in names.items()]
    if len(gains_dbi) == 2:
        return power_db(np.sum(10 ** (np.minimum(gains_dbi, 300) / 10), axis=0))
    if components != [TOTAL]:
        table.reading.warnings.append(
            f"The table has only the {components[0]} component, which was read as the whole gain."
        )
    return gains_dbi[0]


def _gain_unit(table: Table, place: int, name: GainName) -> str | None:
    # HFSS writes dB(GainTotal) for decibels, and GainTotal for the ratio.
    is_ratio = _HFSS_QUANTITY.fullmatch(table.header[place])
    return table.reading.gain_unit or name.unit or ("linear" if is_ratio else None)


def _gain_dbi(table: Table, place: int, name: GainName) -> Floats:
    unit = _gain_unit(table, place, name)
    if unit in ("dbi", None):
        return table.read(place, "gain_dbi", "dBi")
    values = table.read(place, "gain_dbi", unit)
    for row in np.flatnonzero(values < 0)[:1]:
        raise ValueError(
            f"line {table.rows[row].line}: {quoted(table.header[place])} is {values[row]:g}, and a "
            "ratio is never negative; pass --pattern-unit dbi if it is in decibels"
        )
    return power_db(values**2 if unit == "field" else values)
