"""JSON, JSON Lines and GeoJSON."""

import io
import re
from typing import Any

import msgspec
import orjson

from rrm_api.imports import ImportRequest
from rrm_host import capped_memory
from rrm_service.base.problems import quoted
from rrm_service.documents.json_size import check_json_size
from rrm_service.importing.headers import names_coordinates, table_source, terminal_header
from rrm_service.importing.source import (
    GEOMETRY,
    Record,
    Row,
    Source,
    as_text,
    head,
    keyed_source,
    refusal,
    too_many_rows,
)

_WGS84 = re.compile(r"(CRS84h?|\b4326|\b4979)$")
_NAN = re.compile(r'((?:":|[\[,])\s?)NaN(?=\s?[,}\]])')
# Where pandas, ERDDAP and others keep the names for rows that are arrays.
_NAME_LISTS = ("columns", "columnNames", "column_names", "fields", "header", "headers", "cols")
_MAX_DEPTH = 4
_NOT_JSON = (orjson.JSONDecodeError, msgspec.DecodeError, RecursionError)
_BEYOND_A_FLOAT = re.compile(r"\d{300}")
_Items = list[tuple[int, Any]]


def read_records(text: str, choices: ImportRequest) -> Source:
    check_json_size(text.encode(), "file", in_lines=True)
    try:
        listed, names = _listed(_loads(text), choices)
        items, kind = list(enumerate(listed, 1)), "json"
    except _NOT_JSON as error:
        items, kind, names = _lines(text, error, choices.most_rows), "jsonl", []
    if len(items) > choices.most_rows + 1:
        raise too_many_rows(choices.most_rows)
    if any(isinstance(item, dict) and _is_feature(item) for _, item in items):
        return keyed_source("geojson", [(line, _feature(item)) for line, item in items], True)
    if 2 * sum(isinstance(item, list) for _, item in items) > len(items):
        return _from_arrays(kind, items, names, choices)
    # Inner objects are opened only as far as is needed, since they hold other positions too.
    for depth in (1, _MAX_DEPTH):
        source = keyed_source(kind, [(line, _flat(item, depth)) for line, item in items], False)
        chosen = [value for name, value in choices if name.endswith("_column") and "." in value]
        if names_coordinates(source.header, choices) and set(chosen) <= set(source.header):
            break
    return source


def _from_arrays(kind: str, items: _Items, names: list[str], choices: ImportRequest) -> Source:
    rows = [
        Row(line, item) if isinstance(item, list) else Row(line, [item], "is not a JSON array")
        for line, item in items
    ]
    sample = head(rows)
    if names:
        return table_source(kind, Row(0, names), [], rows, terminal_header(choices))
    rules = terminal_header(choices)
    return table_source(kind, rules.find(sample), sample, rows, rules)


def _loads(text: str) -> Any:
    """Python and pandas write NaN for a missing number, which should cost only its row."""
    try:
        return decoded_json(text)
    except _NOT_JSON:
        return decoded_json(_NAN.sub(r"\1null", text))


def decoded_json(text: str) -> Any:
    """orjson first asks for 12 times the text's size, which must not fill a worker's cap."""
    crowded = len(text) > 2**20 and 12 * len(text) > capped_memory().spare_octets / 8
    if crowded and not _BEYOND_A_FLOAT.search(text):  # only orjson refuses such a number
        return msgspec.json.decode(text)
    return orjson.loads(text)


def _is_feature(item: dict[str, Any]) -> bool:
    geometry = item.get("geometry")
    return item.get("type") == "Feature" or (
        isinstance(geometry, dict) and "coordinates" in geometry
    )


def _listed(document: Any, choices: ImportRequest, depth: int = 1) -> tuple[list[Any], list[str]]:
    """The items, and the names of their columns if they are arrays that have any."""
    if not isinstance(document, dict):
        match document:
            case [dict() as status, [dict(), *_] as items] if not _is_user(status, choices):
                return items, []
        return list(document), []
    if crs := document.get("crs"):
        name = crs.get("properties", {}) if isinstance(crs, dict) else crs
        name = name.get("name", name.get("code")) if isinstance(name, dict) else name
        if not _WGS84.search(str(name)):
            raise refusal(
                f"is in the coordinate system {quoted(name)}; export it in WGS84 (EPSG:4326)"
            )
    if document.get("type") in ("Point", "MultiPoint") and "coordinates" in document:
        return [{"type": "Feature", "geometry": document}], []
    if table := _table(document.get("users", document), choices):
        return list(map(list, zip(*table.values(), strict=True))), list(table)
    lists = [key for key in ("features", "users") if isinstance(document.get(key), list)]
    lists = lists or [key for key in _lists_of(dict, document) if key not in _NAME_LISTS]
    if not lists and not _is_user(document, choices):
        lists = _lists_of(list, document) or _lists_of(dict, document)
        inner = [value for value in document.values() if isinstance(value, dict)]
        inner = [value for value in inner if _lists_of(dict | list, value)]
        if not lists and len(inner) == 1 and depth < _MAX_DEPTH:
            return _listed(inner[0], choices, depth + 1)
    if len(lists) > 1:
        raise refusal(
            f"holds several lists ({quoted(lists)}); name the one with the terminals `users`"
        )
    return (document[lists[0]], _column_names(document)) if lists else ([document], [])


def _table(columns: Any, choices: ImportRequest) -> dict[str, list[Any]]:
    """An object with a list for each column, as in the column form; or else nothing."""
    if not isinstance(columns, dict) or not all(isinstance(x, list) for x in columns.values()):
        return {}
    table = {name: cells for name, cells in columns.items() if cells}
    if not names_coordinates(list(table), choices):
        return {}
    (first, rows), *others = ((name, len(cells)) for name, cells in table.items())
    for name, count in others:
        if count != rows:
            raise refusal(
                f"has {count:,} value(s) in the column {quoted(name)} and {rows:,} in "
                f"{quoted(first)}; give one for each row"
            )
    return table


def _lists_of(kind: Any, document: dict[str, Any]) -> list[str]:
    return [
        key
        for key, value in document.items()
        if isinstance(value, list) and any(isinstance(item, kind) for item in value)
    ]


def _is_user(document: dict[str, Any], choices: ImportRequest) -> bool:
    return _is_feature(document) or names_coordinates(list(_flat(document, 1)), choices)


def _column_names(document: dict[str, Any]) -> list[str]:
    match document:
        case {"meta": {"view": dict() as view}}:  # Socrata's open-data portals
            document = view
    listed: list[Any] = next((v for k in _NAME_LISTS if isinstance(v := document.get(k), list)), [])
    return [
        as_text(name.get("name", name.get("id")) if isinstance(name, dict) else name)
        for name in listed
    ]


def _lines(text: str, whole_file_error: Exception, most_rows: int) -> list[tuple[int, Any]]:
    items: list[tuple[int, Any]] = []
    for line, content in enumerate(io.StringIO(text, newline=None), 1):
        if content := content.strip("\x1e \t\n"):
            try:
                items.append((line, _loads(content)))
            except _NOT_JSON:
                if not items:
                    raise refusal(f"is not valid JSON: {whole_file_error}") from None
                items.append((line, None))
        if len(items) > most_rows:
            raise too_many_rows(most_rows)
    return items


def _flat(item: Any, depth: int) -> Record:
    """`{"position": {"lat": 1}}` has the column `position.lat`."""
    if not isinstance(item, dict):
        return "is not a JSON object"
    record: dict[str, Any] = {}
    for key, value in item.items():
        match value:
            case {"type": "Point", "coordinates": [longitude, latitude, *_]}:
                record[key] = f"POINT ({longitude} {latitude})"
            case dict() if depth and isinstance(inner := _flat(value, depth - 1), dict):
                record |= {f"{key}.{name}": part for name, part in inner.items()}
            case _:
                record[key] = value
    return record


def _feature(item: Any) -> Record:
    if not isinstance(item, dict):
        return "is not a GeoJSON feature"
    geometry, properties = item.get("geometry"), item.get("properties")
    record = dict(properties) if isinstance(properties, dict) else {}
    if record.get("id") is None and item.get("id") is not None:
        record["id"] = item["id"]
    if not isinstance(geometry, dict):
        return record
    kind, position = geometry.get("type"), geometry.get("coordinates")
    if kind == "MultiPoint" and isinstance(position, list) and len(position) == 1:
        kind, position = "Point", position[0]
    if str(kind).strip().lower() != "point" or not isinstance(position, list):
        return f"has a {quoted(kind)} geometry, not a point"
    return record | dict(zip(GEOMETRY, position, strict=False))
