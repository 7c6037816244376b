"""Lists of elements and of beams."""

import math

import numpy as np

from rrm_api.antennas import MAX_BEAMS, MAX_ELEMENTS
from rrm_core.numeric import Floats
from rrm_core.physics import SPEED_OF_LIGHT_M_S
from rrm_service.antenna_files.names import ANGLE_UNITS, Quantity, letters
from rrm_service.antenna_files.numbers import cell_value
from rrm_service.antenna_files.reading import Reading
from rrm_service.antenna_files.tables import Table, TableKind, open_contents, read_table
from rrm_service.base.problems import quoted
from rrm_service.importing.fields import DEGREE, LENGTH_UNITS, Unit
from rrm_service.importing.names import vocabulary, words
from rrm_service.importing.source import TOTALS_ROW, as_text

_WAVELENGTHS, _DECIBELS = Unit("wavelengths", 1.0), Unit("dB", 1.0)
_LENGTH_UNITS = LENGTH_UNITS | {
    spelling: unit
    for unit, spellings in (
        (_WAVELENGTHS, "wavelengths wavelength lambda wl"),
        (Unit("cm", 1e-2), "cm centimetres centimeters"),
        (Unit("mm", 1e-3), "mm millimetres millimeters"),
        (Unit("um", 1e-6), "um"),
        (Unit("in", 0.0254), "in inch inches"),
    )
    for spelling in spellings.split()
}
_VOLTAGE_UNITS = dict.fromkeys(("linear", "lin", "v", "volts", "voltage"), Unit("linear", 1.0))
_PLACE = "(?:pos|position|location|coord|coordinate)?"
_ELEMENTS = TableKind(
    "--elements",
    {axis: Quantity(f"(?:element)?{_PLACE}{axis}{_PLACE}", _LENGTH_UNITS) for axis in "xyz"}
    | {
        "amplitude": Quantity("amplitude|ampl|amp", _VOLTAGE_UNITS | {"db": _DECIBELS}),
        "phase": Quantity("phase(?:error)?", ANGLE_UNITS),
    },
    keys=("x", "y"),
    most_rows=MAX_ELEMENTS,
)
_BEAMS = TableKind(
    "--beams",
    {"u": Quantity("u", {}), "v": Quantity("v", {}), "beam_index": Quantity("(?:beam)?index", {})},
    keys=("u", "v"),
    most_rows=MAX_BEAMS,
)

# To ignore a column with one of these words could overstate the gain.
_EXCITATION_WORDS = vocabulary(
    "amplitude ampl amp magnitude mag voltage power pwr weight weights taper excitation gain level "
    "attenuation atten db phase ph delay re im real imag"
)
_STATE_WORDS = vocabulary("status state health failed fail dead ok on enabled active working")
_MASS_UNITS = vocabulary("g kg")
_BEAM_NUMBERS = vocabulary("beam beamid beamno beamnumber beamnr")
# Heights this far apart are 7° of phase on the axis.
_FLAT_WAVELENGTHS = 0.02
_FEWEST_WITH_TOTALS = 5


def read_elements(
    content: bytes, frequency_hz: float, reading: Reading | None = None
) -> list[dict[str, float]]:
    table = read_table(open_contents(content, _ELEMENTS), _ELEMENTS, reading or Reading())
    for name in table.header:
        if letters(name).startswith("theta") and table.place_of("x") is None:
            raise ValueError(f"the column {quoted(name)} is a pattern's; pass it as --pattern")
    if _ends_in_totals(table):
        table.reading.skipped.append(f"line {table.rows.pop().line}: {TOTALS_ROW}")
    columns = _positions(table, SPEED_OF_LIGHT_M_S / frequency_hz)
    if (place := table.place_of("amplitude")) is not None:
        columns["amplitude"] = _amplitudes(table, place)
    if (place := table.place_of("phase")) is not None:
        columns["phase_deg"] = _phases_deg(table, place)
    _refuse_unread_excitations(table)
    rows = np.column_stack(list(columns.values())).tolist()
    return [dict(zip(columns, row, strict=True)) for row in rows]


def _ends_in_totals(table: Table) -> bool:
    """For a row of totals with no label, or one in another language."""

    def is_sum(place: int) -> bool:
        *others, last = map(cell_value, table.cells(place))
        return abs(last - sum(others)) <= 1e-4 * sum(map(abs, others))

    def lacks_label(place: int) -> bool:
        *others, last = map(as_text, table.cells(place))
        return all(others) and not last

    if len(table.rows) < _FEWEST_WITH_TOTALS:
        return False
    # No element is fed as strongly as all the others together.
    place = table.place_of("amplitude")
    if place is not None and table.names[place].unit != _DECIBELS:
        *others, last = map(cell_value, table.cells(place))
        return is_sum(place) and last > 3 * max(others)
    # The sum of the positions may well be a position too: the array's centre.
    other_columns = set(table.unread) - table.names.keys()
    is_unlabelled = any(map(lacks_label, other_columns))
    return is_unlabelled and all(map(is_sum, _ELEMENTS.key_places(table.header)))


def _positions(table: Table, wavelength_m: float) -> dict[str, Floats]:
    def in_wavelengths(place: int, name: str, unit: Unit) -> Floats:
        values = table.read(place, name, None if unit == _WAVELENGTHS else unit.name)
        return values if unit == _WAVELENGTHS else values * (unit.size / wavelength_m)

    columns, unit = {}, _WAVELENGTHS
    for axis in "xy":
        name = f"{axis}_wavelengths"
        if (place := table.place_of(axis)) is None:
            raise table.lacks(f"{name}, {axis}_mm or the like")
        if table.names[place].unit is None:
            table.reading.warnings.append(
                f"Column {quoted(table.header[place])} states no unit and was read in wavelengths. "
                f"Name it {axis}_mm or {axis}_m if that is wrong."
            )
        unit = table.names[place].unit or _WAVELENGTHS
        columns[name] = in_wavelengths(place, name, unit)
    if (place := table.place_of("z")) is not None:
        spread = np.ptp(in_wavelengths(place, "the plane", table.names[place].unit or unit))
        if spread > _FLAT_WAVELENGTHS:
            name = quoted(table.header[place])
            raise ValueError(
                f"{name} varies by {spread:.3g} wavelengths, and the array must lie in the plane "
                f"of x and y; to take it as flat, pass --ignore-antenna-column {name}"
            )
    return columns


def _amplitudes(table: Table, place: int) -> Floats:
    if table.names[place].unit == _DECIBELS:
        return np.asarray(10 ** (np.minimum(table.read(place, "amplitude", "dB"), 300) / 20))
    values = table.read(place, "amplitude")
    for row in np.flatnonzero(values < 0)[:1]:
        raise ValueError(
            f"line {table.rows[row].line}: amplitude is {values[row]:g}, and a voltage's is never "
            "negative; if it is in dB, name the column amplitude_db"
        )
    return values


def _phases_deg(table: Table, place: int) -> Floats:
    chosen, name = table.reading.phase_unit, quoted(table.header[place])
    unit = ANGLE_UNITS[chosen] if chosen else table.names[place].unit
    values = table.read(place, "phase_deg", (unit or DEGREE).name)
    if unit:
        return values * unit.size
    # Radians lie within half a turn of 0, or within one turn above it, and are not all whole.
    half_turn = math.pi + 0.01
    fits_radians = values.min() >= -half_turn and values.max() <= half_turn
    fits_radians |= values.min() >= 0 and values.max() <= 2 * half_turn
    if fits_radians and (values % 1).any():
        raise ValueError(
            f"column {name} states no unit, and its values could be degrees or radians; pass "
            "--phase-unit as deg or rad"
        )
    if values.any():
        table.reading.warnings.append(
            f"Column {name} states no unit and was read in degrees. Pass --phase-unit rad if that "
            "is wrong."
        )
    return values


def _refuse_unread_excitations(table: Table) -> None:
    for place in table.unread:
        said, cells = set(words(table.header[place])), table.cells(place)
        has_numbers = any(not math.isnan(cell_value(cell)) for cell in cells)
        is_excitation = has_numbers and said & _EXCITATION_WORDS and not said & _MASS_UNITS
        is_state = said & _STATE_WORDS and len(set(map(as_text, cells))) > 1
        if is_excitation or is_state:
            name = quoted(table.header[place])
            raise ValueError(
                f"the column {name} is not one of amplitude, amplitude_db, phase_deg or phase_rad, "
                "but may say how the elements are fed; give it as one of those, with amplitude 0 "
                f"for a failed element, or pass --ignore-antenna-column {name}"
            )


def read_beams(content: bytes, reading: Reading | None = None) -> list[dict[str, float]]:
    """In the order of the rows, or of `beam_index` if the file has it."""
    table = read_table(open_contents(content, _BEAMS), _BEAMS, reading or Reading())
    cosines = []
    for axis in "uv":
        if (place := table.place_of(axis)) is None:
            raise table.lacks(axis)
        cosines.append(table.read(place, axis))
    centres = np.column_stack(cosines)
    if (place := table.place_of("beam_index")) is None:
        _refuse_other_numbering(table)
    else:
        index = table.read(place, "beam_index")
        if (np.sort(index) != np.arange(len(centres))).any():
            raise ValueError(f"beam_index must hold each number from 0 to {len(centres) - 1} once")
        centres = centres[np.argsort(index)]
    return [{"u": u, "v": v} for u, v in centres.tolist()]


def _refuse_other_numbering(table: Table) -> None:
    """An upload names beams by number, so the wrong numbers would light the wrong beams."""
    for place in table.unread:
        if letters(table.header[place]) not in _BEAM_NUMBERS:
            continue
        numbers = np.array(list(map(cell_value, table.cells(place))))
        if np.isfinite(numbers).any() and (numbers != np.arange(len(numbers))).any():
            name = quoted(table.header[place])
            raise ValueError(
                f"the column {name} does not count the rows from 0; name it beam_index if it holds "
                f"the numbers on board, or pass --ignore-antenna-column {name}"
            )
