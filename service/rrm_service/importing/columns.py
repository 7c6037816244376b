"""Decide which column is which field."""

from typing import Any

from rrm_api.imports import ImportRequest
from rrm_service.importing import names
from rrm_service.importing.axes import point_rank, read_name
from rrm_service.importing.compass import AXES, letters_in
from rrm_service.importing.fields import OPTIONAL, RATES
from rrm_service.importing.log_times import counts_time
from rrm_service.importing.lookalikes import drop_return_rows, is_tonnage, link_of
from rrm_service.importing.parts import flagged_letter
from rrm_service.importing.points import looks_like_point
from rrm_service.importing.pools import find_pool_column, warn_of_placeholders, without_pool_rates
from rrm_service.importing.positions import Chosen, read_positions
from rrm_service.importing.sheet import Column, Sheet, place_of, read_sheet
from rrm_service.importing.source import ChangesRequest, LogRequest, Source, as_text, refusal
from rrm_service.importing.times import might_be_time, time_places

# The time may be in two columns, so it is chosen on its own.
_ROLES = [
    name.removesuffix("_column")
    for name in ImportRequest.model_fields
    if name.endswith("_column") and name != "time_column"
]
_PARTS_AFTER = 3  # minutes, seconds and hemisphere


def choose_columns(source: Source, choices: ImportRequest) -> tuple[Sheet, dict[str, Column]]:
    """By role. A position's cells are degrees already, and the others are as in the file."""
    chosen: Chosen = {
        role: None if name == "none" else place_of(f"{role}_column", name, source.header)
        for role in _ROLES
        if (name := getattr(choices, f"{role}_column").strip())
    }
    for axis in AXES:
        if chosen.get(axis, 0) is None:
            raise refusal(f"cannot be none, since every user needs a {axis}", f"{axis}_column")
    sheet = read_sheet(
        source, _named_places(source, chosen, choices), _is_telling, choices.most_rows
    )
    sheet.warnings += source.warnings
    # Settled first, since a pool may be called `N`, `30` or `48.1, 11.6`.
    if "pool" not in chosen:
        chosen["pool"] = find_pool_column(sheet, {k for k in chosen.values() if k is not None})
    sheet.chosen = {place for place in chosen.values() if place is not None}
    positions = {}
    if not isinstance(choices, ChangesRequest):
        positions = read_positions(sheet, chosen, source.columns, choices)
    taken = sheet.chosen.union(*(column.places for column in positions.values()))
    free = [place for place in sheet.cells if place not in taken]
    if (pool := chosen["pool"]) is not None:
        warn_of_placeholders(sheet, pool)
        free = without_pool_rates(sheet, free)
    usual_ids = [place for place in free if place not in source.last_resort_ids]
    columns = {}
    for role in ("id", *(AXES if positions else ()), *OPTIONAL):
        place = chosen.get(role, source.columns.get(role))
        if role in positions:
            columns[role] = positions[role]
        elif place is not None:
            unit = names.unit_in(role, sheet.header[place])
            columns[role] = Column([place], sheet.cells[place], unit)
        elif role not in chosen:
            found = _detect(role, sheet, usual_ids) if role == "id" else None
            if found := found or _detect(role, sheet, free):
                columns[role] = found
    if isinstance(choices, LogRequest) and "id" not in chosen and "id" not in columns:
        # In a log, a terminal's name is meant to repeat.
        for place in _labels(sheet, free)[:1]:
            columns["id"] = Column([place], sheet.cells[place])
    drop_return_rows(sheet, [columns[role] for role in RATES if role in columns.keys() - chosen])
    return sheet, columns


def _named_places(source: Source, chosen: Chosen, choices: ImportRequest) -> set[int]:
    header = source.header
    angles = {place for place, name in enumerate(header) if read_name(name).axis}
    angles |= {place for axis in AXES if (place := chosen.get(axis)) is not None}
    places = {k for place in angles for k in range(place - 1, place + _PARTS_AFTER + 1)}
    places |= {place for place, name in enumerate(header) if _might_matter(name)}
    places |= {place for place in chosen.values() if place is not None}
    places |= {*source.columns.values(), *time_places(choices, header)}
    if choices.repeated_ids in ("newest", "last") or isinstance(choices, LogRequest):
        places |= {place for place, name in enumerate(header) if might_be_time(name)}
    if isinstance(choices, LogRequest):
        places |= {place for place, name in enumerate(header) if counts_time(name)}
    return places & set(range(len(header)))


def _might_matter(name: str) -> bool:
    return bool(
        read_name(name).part
        or point_rank(name) < 2
        or any(flagged_letter(name, axis) for axis in AXES)
        or names.squeezed(name) in names.LABELS
        or names.mentions_id(name)
        or any(names.match(role, name) for role in ("id", *OPTIONAL))
    )


def _is_telling(cell: Any) -> bool:
    return bool(letters_in(cell) or link_of(cell) or looks_like_point(cell))


def _detect(role: str, sheet: Sheet, free: list[int]) -> Column | None:
    matches = {
        place: found
        for place in free
        if (found := names.match(role, sheet.header[place])) and sheet.sample(place)
    }
    if role in RATES:
        matches = _forward_only(role, sheet, matches)
    if not matches:
        return _other_ids(sheet, free) if role == "id" else None
    best = min(found.rank for found in matches.values())
    first, *rivals = (place for place, found in matches.items() if found.rank == best)
    for rival in rivals:
        texts = (map(as_text, sheet.cells[place]) for place in (first, rival))
        if matches[first].unit != matches[rival].unit or not all(map(str.__eq__, *texts)):
            raise sheet.rivalry(role, first, rival)
    if role == "g_over_t" and not matches[first].unit and is_tonnage(sheet, first):
        return None
    return Column([first], sheet.cells[first], matches[first].unit)


def _forward_only(
    role: str, sheet: Sheet, matches: dict[int, names.Match]
) -> dict[int, names.Match]:
    links = {place: names.links_in(sheet.header[place]) for place in matches}
    forward = {place: matches[place] for place in matches if links[place] == {"forward"}}
    unmarked = {place: matches[place] for place in matches if not links[place]}
    if matches and not forward and not unmarked:
        sheet.warnings.append(
            f"{sheet.title(min(matches))} has the return link's rate, so it was not read. Pass "
            f"{role}_column if a column has the forward link's."
        )
    return forward or unmarked


def _labels(sheet: Sheet, free: list[int]) -> list[int]:
    named = [place for place in free if names.squeezed(sheet.header[place]) in names.LABELS]
    return [place for place in named if any(map(as_text, sheet.cells[place]))]


def _other_ids(sheet: Sheet, free: list[int]) -> Column | None:
    for place in _labels(sheet, free):
        texts = [text for text in map(as_text, sheet.cells[place]) if text]
        if len(set(texts)) == len(texts):
            return Column([place], sheet.cells[place])
    mentions = [k for k in free if names.mentions_id(sheet.header[k]) and sheet.sample(k)]
    mentions.sort(key=lambda place: "mmsi" not in sheet.header[place].lower())
    return Column(mentions[:1], sheet.cells[mentions[0]]) if mentions else None
