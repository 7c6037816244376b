"""Which columns of a log hold its rows' times, and those times in seconds."""

from typing import Any

from rrm_api.imports import ImportRequest
from rrm_service.base.problems import quoted
from rrm_service.importing.names import squeezed, vocabulary, words
from rrm_service.importing.numbers import PLAIN_NUMBER
from rrm_service.importing.sheet import Sheet
from rrm_service.importing.source import as_text, refusal
from rrm_service.importing.times import DATE_ORDERS, find_times, seconds, time_places

Times = list[float | None]  # by row; None where the cell cannot be read
# Among several columns of times, one with such a name is that of the row itself.
_PLAIN_NAMES = vocabulary("time timestamp datetime basedatetime")
# A count of time from any start. `find_times` passes over small numbers, and most of these names.
_ELAPSED = vocabulary("t time elapsed elapsedtime simtime")
_UNITS_S = {
    spelling: size_s
    for size_s, spellings in (
        (1e-3, "ms"),
        (1.0, "s sec secs second seconds"),
        (60.0, "min mins minute minutes"),
        (3600.0, "h hr hrs hour hours"),
    )
    for spelling in spellings.split()
}
_LEAST_EPOCH_MS = 1e11  # from here on, `seconds` has taken a number for milliseconds itself


def _named_unit_s(name: str) -> float | None:
    found = words(name)
    return _UNITS_S.get(found[-1]) if found else None


def counts_time(name: str) -> bool:
    """As `t`, `time_min`, `elapsed (s)` and `seconds` do."""
    found = words(name)
    stem = "".join(found[:-1] if _named_unit_s(name) else found)
    return stem in _ELAPSED or found in (["seconds"], ["minutes"], ["hours"])


def find_log_time(sheet: Sheet, taken: set[int], choices: ImportRequest) -> list[int]:
    """One column, or those of a date and a time of day. Other fields have the `taken` ones."""
    if chosen := time_places(choices, sheet.header):
        return chosen
    rivals = find_times(sheet) or [
        [place]
        for place in sorted(sheet.cells.keys() - taken)
        if counts_time(sheet.header[place]) and sheet.share(place, _is_number) > 0.5
    ]
    if not rivals or choices.time_column == "none":
        raise refusal(
            "no column clearly holds the time of each row; pass time_column. The columns are "
            f"{quoted(sheet.header, 400)}",
            "time_column",
        )
    plain = [places for places in rivals if squeezed(sheet.header[places[0]]) in _PLAIN_NAMES]
    first, *others = plain or rivals
    for other in others:
        if read_times(sheet, other, choices) != read_times(sheet, first, choices):
            raise sheet.rivalry("time", first[0], other[0])
    return first


def read_times(sheet: Sheet, places: list[int], choices: ImportRequest) -> tuple[Times, Times]:
    """With the day first, and with the month first. Only the whole file can settle which."""
    orders = DATE_ORDERS if choices.date_order == "auto" else (choices.date_order,) * 2
    unit_s = _named_unit_s(sheet.header[places[-1]])
    columns = (map(as_text, sheet.cells[place]) for place in places)
    written = list(zip(*columns, strict=True))
    # Many rows have the same time.
    read = {texts: [_seconds(texts, order, unit_s) for order in orders] for texts in set(written)}
    return [read[texts][0] for texts in written], [read[texts][1] for texts in written]


def are_bare_numbers(sheet: Sheet, places: list[int]) -> bool:
    is_one_column = len(places) == 1 and _named_unit_s(sheet.header[places[0]]) is None
    return is_one_column and sheet.share(places[0], _is_number) > 0.5


def _seconds(texts: tuple[str, ...], order: str, unit_s: float | None) -> float | None:
    """A count in a named unit runs from the date in the column before it, if there is one."""
    *date, count = texts
    if unit_s and _is_number(count) and float(count) < _LEAST_EPOCH_MS:
        start_s = seconds([*date, "0:00"], order) if date else 0.0
        time_s = None if start_s is None else start_s + float(count) * unit_s
    else:
        time_s = seconds([*texts], order)
    return time_s if time_s is not None and abs(time_s) < _LEAST_EPOCH_MS else None


def _is_number(cell: Any) -> bool:
    return bool(PLAIN_NUMBER.fullmatch(as_text(cell)))
