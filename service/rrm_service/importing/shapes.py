"""Shapefiles of points."""

import io
import re
from itertools import islice
from typing import Any

from rrm_api.imports import ImportRequest
from rrm_service.base.problems import quoted
from rrm_service.importing.decoding import decode
from rrm_service.importing.source import (
    GEOMETRY,
    Record,
    Source,
    keyed_source,
    reading,
    refusal,
    too_many_rows,
)

# Datums on these two ellipsoids, such as NAD83 and ETRS89, are within metres of WGS84.
_ELLIPSOID = re.compile(r'(SPHEROID|ELLIPSOID)\["[^"]*",\s*6378137(\.0*)?,\s*298\.25722')
_IN_DEGREES = re.compile(r'\s*GEOG(CS|CRS)\[.*UNIT\["(decimal.)?degree', re.IGNORECASE | re.DOTALL)
_OTHER_MERIDIAN = re.compile(r'PRIMEM\["[^"]*",\s*-?0*[1-9]')


def read_shapefile(parts: dict[str, bytes], choices: ImportRequest) -> Source:
    """`parts` are its files, by their endings."""
    import shapefile  # loaded only when it is needed

    by_columns = bool(
        choices.position_column or (choices.latitude_column and choices.longitude_column)
    )
    if not by_columns:
        _check_system(parts.get("prj", b"")[:4096].decode("utf-8-sig", errors="replace"))
    with reading("shapefile"):
        streams: Any = {
            end: io.BytesIO(parts[end]) for end in ("shp", "shx", "dbf") if end in parts
        }
        # Latin-1 keeps the bytes, for the text to be decoded below as any other file's is.
        reader = shapefile.Reader(**streams, encoding="latin-1")
        shapes = islice(reader.iterShapes(), choices.most_rows + 1)
        records = [
            (place + 1, record)
            for place, shape in enumerate(shapes)
            if (record := _record(reader, place, shape, "dbf" in parts, by_columns)) is not None
        ]
    if len(records) > choices.most_rows:
        raise too_many_rows(choices.most_rows)
    tables = [record for _, record in records if isinstance(record, dict)]
    texts = list({t for table in tables for t in (*table, *table.values()) if isinstance(t, str)})
    stated = choices.encoding or _code_page(parts.get("cpg", b""))
    encoding = decode("\n".join(texts).encode("latin-1"), stated or "")[1]
    codec = encoding.partition(",")[0]
    decoded = {text: text.encode("latin-1").decode(codec, errors="replace") for text in texts}
    for table in tables:
        cells = {decoded[k]: decoded[v] if isinstance(v, str) else v for k, v in table.items()}
        table.clear()
        table.update(cells)
    source = keyed_source("shapefile", records, not by_columns)
    source.encoding = encoding
    if "prj" not in parts and not by_columns:
        source.warnings.append("The shapefile has no .prj file, so it was taken to be in WGS84.")
    return source


def _check_system(wkt: str) -> None:
    fitting = _IN_DEGREES.match(wkt) and _ELLIPSOID.search(wkt) and not _OTHER_MERIDIAN.search(wkt)
    if wkt.strip() and not fitting:
        name = re.search('"([^"]*)"', wkt)
        raise refusal(
            f"is in the coordinate system {quoted(name[1] if name else wkt)}; export it in WGS84 "
            "(EPSG:4326), or pass latitude_column and longitude_column if its table has them"
        )


def _code_page(cpg: bytes) -> str:
    """A .cpg file says `UTF-8`, `1252`, `ANSI 1251` or `88591`."""
    name = re.sub(r"(?i)^(ansi|oem)\s*", "", cpg[:40].decode("ascii", errors="ignore").strip())
    if name.startswith("8859"):
        return f"iso8859-{name[4:].lstrip('-_')}"
    return "utf-8" if name == "65001" else f"cp{name}" if name.isdecimal() else name


def _record(
    reader: Any, place: int, shape: Any, has_table: bool, by_columns: bool
) -> Record | None:
    """None for a record that was deleted, whose shape stays in the file."""
    row: Any = reader.record(place) if has_table else {}
    if row is None:
        return None
    record: dict[str, Any] = row.as_dict() if has_table else {}
    if by_columns or not shape.points:
        return record
    if "POINT" not in shape.shapeTypeName or len(shape.points) > 1:
        return f"has a {shape.shapeTypeName.lower()} geometry, not a point"
    return record | dict(
        zip(GEOMETRY, (*shape.points[0][:2], *getattr(shape, "z", ())), strict=False)
    )
