"""The flags that put an antenna's files into a request."""

import argparse
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, cast

import orjson

from rrm_api import system
from rrm_api.base import Model
from rrm_service.antenna_files.reading import Reading
from rrm_service.commands.errors import CommandError
from rrm_service.commands.files import read_bytes
from rrm_service.commands.flags import flag
from rrm_service.commands.report import row
from rrm_service.documents.parsing import parse

if TYPE_CHECKING:
    from rrm_core import AntennaArray

# For each file, the flags that say how to read it.
_CHOICES = {
    "elements": ("elements_sheet", "phase_unit"),
    "pattern": (
        *("pattern_sheet", "pattern_column", "pattern_unit"),
        *("pattern_peak_dbi", "pattern_angle_unit"),
    ),
    "beams": ("beams_sheet",),
}
_ITEMS_SHOWN = 8


class _Payload(Model):
    array: system.AntennaArray


class _Request(Model):
    payload: _Payload


def add_antenna(parser: argparse.ArgumentParser, beams: bool = True) -> None:
    group = parser.add_argument_group("the antenna's files")
    group.add_argument(
        "--elements",
        metavar="FILE",
        help="a table of x_mm and y_mm (or x_m, x_wavelengths...), amplitude and phase_deg",
    )
    group.add_argument(
        "--phase-unit", choices=("deg", "rad"), help="of the elements' phases (default: as named)"
    )
    group.add_argument(
        "--pattern",
        metavar="FILE",
        help="one element's gain: a table of theta_deg, phi_deg and gain_dbi, a far-field table "
        "from HFSS or CST, a FEKO .ffe file, or a GRASP .cut or .grd file",
    )
    group.add_argument(
        "--pattern-frequency",
        type=int,
        metavar="N",
        help="which of the file's frequencies to read, counted from 1 (default: the nearest to the "
        "payload's, or the first if the file does not state them)",
    )
    group.add_argument(
        "--pattern-column", metavar="NAME", help="the column of gains, or its number from 1"
    )
    group.add_argument(
        "--pattern-unit",
        choices=("dbi", "linear", "field"),
        help="of the gains: decibels, a ratio of powers or one of voltages (default: as named)",
    )
    group.add_argument(
        "--pattern-peak-dbi",
        type=float,
        metavar="GAIN",
        help="the element's peak gain, to which a normalised pattern is scaled",
    )
    group.add_argument(
        "--pattern-angle-unit", choices=("deg", "rad"), help="of theta and phi (default: as named)"
    )
    if beams:
        group.add_argument("--beams", metavar="FILE", help="the table on board: u and v")
    for name in ("elements", "pattern", "beams") if beams else ("elements", "pattern"):
        group.add_argument(f"--{name}-sheet", metavar="NAME", help=f"if --{name} is a workbook")
    group.add_argument(
        "--ignore-antenna-column",
        action="append",
        default=[],
        metavar="NAME",
        help="leave this column of these files unread; may be repeated",
    )


@contextmanager
def _opened(path: str) -> Iterator[bytes]:
    try:
        yield read_bytes(path)
    except ValueError as error:
        raise CommandError(f"{path}: {error}") from None


def _check_choices(arguments: argparse.Namespace) -> None:
    given = {name for name, value in vars(arguments).items() if value is not None}
    for file, choices in _CHOICES.items():
        for choice in choices:
            if choice in given and file not in given:
                raise CommandError(f"{flag(choice)} says how to read {flag(file)}; give that too")
    if "pattern_peak_dbi" in given and not math.isfinite(arguments.pattern_peak_dbi):
        raise CommandError("--pattern-peak-dbi must be a finite number")


def _account(reading: Reading) -> list[str]:
    def shortened(items: list[str]) -> list[str]:
        more = len(items) - _ITEMS_SHOWN
        return [*items[:_ITEMS_SHOWN], f"and {more:,} more"] if more > 0 else items

    columns = (("Used", reading.used), ("Ignored", reading.ignored))
    return [
        *(row(label, ", ".join(shortened(names))) for label, names in columns if names),
        *(row("Skipped", text) for text in shortened(reading.skipped)),
        *(row("Warning", text) for text in dict.fromkeys(reading.warnings)),
    ]


def _frequency_hz(payload: Any) -> float:
    frequency_hz = payload.get("frequency_hz") if isinstance(payload, dict) else None
    if not isinstance(frequency_hz, int | float) or frequency_hz <= 0:
        raise CommandError("payload.frequency_hz: is required, as a positive number")
    return frequency_hz


def _array_in(payload: Any) -> dict[str, Any]:
    if not isinstance(payload, dict) or not isinstance(payload.get("array"), dict):
        raise CommandError("payload.array: is required, with the nominal columns, rows and spacing")
    return cast(dict[str, Any], payload["array"])


def _engine_array(array: dict[str, Any]) -> "AntennaArray":
    from rrm_service.documents.plan_reader import for_engine

    request = parse(_Request, orjson.dumps({"payload": {"array": array}}))
    return cast("AntennaArray", for_engine(request.payload.array))


def read_array_files(
    arguments: argparse.Namespace, payload: Any
) -> tuple[dict[str, Any], list[str]]:
    """`elements` and `element_gain`, as far as the flags give them, and what was read."""
    _check_choices(arguments)
    fields: dict[str, Any] = {}
    lines = []
    if arguments.elements:
        from rrm_service.antenna_files.lists import read_elements

        reading = Reading(
            sheet=arguments.elements_sheet,
            ignore_columns=arguments.ignore_antenna_column,
            phase_unit=arguments.phase_unit,
        )
        with _opened(arguments.elements) as content:
            elements = fields["elements"] = read_elements(content, _frequency_hz(payload), reading)
        failed = sum(element.get("amplitude") == 0 for element in elements)
        lines.append(row("Elements", f"{len(elements):,}, of which {failed:,} failed"))
        lines += _account(reading)
    if arguments.pattern:
        from rrm_service.antenna_files.patterns import read_pattern

        reading = Reading(
            sheet=arguments.pattern_sheet,
            ignore_columns=arguments.ignore_antenna_column,
            angle_unit=arguments.pattern_angle_unit,
            gain_unit=arguments.pattern_unit,
            gain_column=arguments.pattern_column,
            peak_dbi=arguments.pattern_peak_dbi,
            frequency_hz=_frequency_hz(payload),
        )
        array = _engine_array(_array_in(payload) | fields | {"element_gain": None})
        is_cut = arguments.pattern.lower().endswith(".cut")
        with _opened(arguments.pattern) as content:
            fields["element_gain"], how = read_pattern(
                content, arguments.pattern_frequency, is_cut, reading, array
            )
        lines += [row("Pattern", how), *_account(reading)]
    return fields, lines


def apply_antenna(arguments: argparse.Namespace, request: dict[str, Any]) -> list[str]:
    """Put the files into the request's payload, and say what was read."""
    fields, lines = read_array_files(arguments, request.get("payload"))
    if not (fields or arguments.beams):
        return []
    array = _array_in(request.get("payload")) | fields
    request["payload"] = payload = request["payload"] | {"array": array}
    if arguments.beams:
        from rrm_service.antenna_files.lists import read_beams

        reading = Reading(
            sheet=arguments.beams_sheet, ignore_columns=arguments.ignore_antenna_column
        )
        with _opened(arguments.beams) as content:
            payload["beams"] = read_beams(content, reading)
        lines += [row("Beam table", f"{len(payload['beams']):,} beams"), *_account(reading)]
    return lines
