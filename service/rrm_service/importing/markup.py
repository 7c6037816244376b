"""KML placemarks and GPX waypoints."""

import re
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder, tostring
from xml.sax import ContentHandler, SAXParseException

from defusedxml import DefusedXmlException, sax

from rrm_service.base.problems import Kind, ProblemError, quoted
from rrm_service.importing.descriptions import read_description
from rrm_service.importing.names import match
from rrm_service.importing.source import (
    GEOMETRY,
    Record,
    Source,
    as_text,
    keyed_source,
    refusal,
    too_many_rows,
)

_ITEMS = {"kml": "Placemark", "gpx": "wpt"}
_OTHER_ROOTS = {
    "html": "a web page (HTML)",
    "table": "a web page (HTML)",
    "workbook": "an Excel 2003 XML workbook",
    "featurecollection": "GML",
    "osm": "OpenStreetMap XML",
}
_SHAPES = ("Point", "LineString", "LinearRing", "Polygon", "Track", "Model")
# What may hold other positions, and is not read.
_PASSED_OVER = {
    "trk": "tracks, which are not read",
    "rte": "routes, which are not read",
    "NetworkLink": "links to other files, which are not followed",
}
_MAX_DEPTH, _MAX_ITEM_ELEMENTS = 200, 500_000


class _Collector(ContentHandler):
    """Builds one item's tree at a time. Prefixes are dropped, as many files never declare them."""

    def __init__(self, most_rows: int) -> None:
        super().__init__()
        self._most_rows = most_rows
        self.kind = ""
        self.records: list[tuple[int, Record]] = []
        self.passed_over: set[str] = set()
        self.described: set[str] = set()  # the names that came from descriptions
        self.unread_table_lines: list[int] = []
        self._builder: TreeBuilder | None = None
        self._depth = self._item_depth = self._line = self._elements = 0

    def setDocumentLocator(self, locator: Any) -> None:
        self._where = locator

    def startElement(self, name: str, attrs: Any) -> None:
        name = name.rpartition(":")[2]
        self.kind = self.kind or _kind(name)
        self._depth += 1
        if not self._builder and name == _ITEMS[self.kind]:
            self._builder, self._item_depth, self._elements = TreeBuilder(), self._depth, 0
            self._line = self._where.getLineNumber()
        if self._builder:
            self._builder.start(name, dict(attrs))
            self._elements += 1
        elif name in _PASSED_OVER:
            self.passed_over.add(name)
        if self._depth > _MAX_DEPTH or self._elements > _MAX_ITEM_ELEMENTS:
            raise refusal("has an element too large or too deep to read", kind=Kind.LIMIT_EXCEEDED)

    def characters(self, content: str) -> None:
        if self._builder:
            self._builder.data(content)

    def endElement(self, name: str) -> None:
        if self._builder:
            item = self._builder.end(name.rpartition(":")[2])
            if self._depth == self._item_depth:
                record = _placemark(item) if self.kind == "kml" else _waypoint(item)
                description = item.find("description")
                if description is not None and isinstance(record, dict):
                    self._add_description(record, description)
                self.records.append((self._line, record))
                self._builder = None
            if len(self.records) > self._most_rows:
                raise too_many_rows(self._most_rows)
        self._depth -= 1

    def _add_description(self, record: dict[str, Any], element: Element) -> None:
        # Its HTML is text, whether escaped or in CDATA, or else it is part of the XML.
        inner = "".join(tostring(child, "unicode", short_empty_elements=False) for child in element)
        description = read_description((element.text or "") + inner)
        if description.has_unread_table:
            self.unread_table_lines.append(self._line)
        rest = [("description", description.text)] if description.text else []
        for name, value in description.values + rest:
            earlier = as_text(record.get(name))
            if earlier and value in ("", earlier):
                continue
            if earlier:  # two values under one name are rival columns, and neither is lost
                name = f"{name} 2"
            if name not in record:
                self.described.add(name)
            record[name] = value


def _kind(root: str) -> str:
    if root in ("Document", "Folder", "Placemark"):
        return "kml"
    if root.lower() not in _ITEMS:
        raise _other(root)
    return root.lower()


def _other(root: str) -> ProblemError:
    name = _OTHER_ROOTS.get(root.lower(), f"XML of the kind {quoted(root)}, not KML or GPX")
    return refusal(f"is {name}; export its table as CSV")


def read_markup(text: str, most_rows: int) -> Source:
    if re.match(r"(?i)\s*<(!doctype )?html", text):
        raise _other("html")
    collector = _Collector(most_rows)
    # The text is decoded already, so its declaration of an encoding must go.
    declaration = re.match(r"\s*<\?xml\s[^>]*>", text)
    if declaration:
        text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
    try:
        sax.parseString(text.encode(errors="replace"), collector)
    except SAXParseException as error:
        where = f"line {error.getLineNumber()}"
        raise refusal(f"is not valid XML: {error.getMessage()} on {where}") from None
    except DefusedXmlException:
        raise refusal(
            "is XML that defines entities or refers to other files; remove its DOCTYPE"
        ) from None
    others = " and ".join(_PASSED_OVER[name] for name in sorted(collector.passed_over))
    if not collector.records:
        wanted = "placemarks" if collector.kind == "kml" else "waypoints"
        raise refusal(
            f"is {collector.kind.upper()} with no {wanted}{others and '; it has '}{others}"
        )
    source = keyed_source(collector.kind, collector.records, True)
    source.warnings += [f"The file also has {others}."] if others else []
    source.last_resort_ids = {
        place for place, name in enumerate(source.header) if name in collector.described
    }
    if lines := collector.unread_table_lines:
        source.warnings.append(
            f"{len(lines):,} description(s) have a table that was not read, the first on line "
            f"{lines[0]}. A table must have names beside its values, or above one row of them."
        )
    return source


def _texts(item: Element, *paths: str) -> dict[str, Any]:
    found = {path.rpartition("/")[2]: item.findtext(path) for path in paths}
    return {name: text for name, text in found.items() if text is not None}


def _placemark(item: Element) -> Record:
    record = _texts(item, "name", "TimeStamp/when")
    record |= {data.get("name", ""): data.findtext("value") for data in item.iter("Data")}
    record |= {data.get("name", ""): data.text for data in item.iter("SimpleData")}
    shapes = [element for element in item.iter() if element.tag in _SHAPES]
    points = [shape for shape in shapes if shape.tag == "Point"]
    if not shapes:
        return record
    if not points:
        return f"has a {shapes[0].tag} geometry, not a point"
    tuples = re.sub(
        r"\s*,\s*", ",", " ".join(points[0].findtext("coordinates", "").split())
    ).split()
    if len(points) > 1 or len(tuples) > 1:
        return "has several points"
    numbers = tuples[0].split(",") if tuples else []
    if len(numbers) > 3:
        return "has more than three numbers in its coordinates"
    # In the other modes the third number is ignored, or is a height above the ground.
    absolute = points[0].findtext("altitudeMode", "").strip() == "absolute"
    return record | dict(zip(GEOMETRY, numbers[: 2 + absolute], strict=False))


def _waypoint(item: Element) -> Record:
    position = item.get("lon"), item.get("lat"), item.findtext("ele")
    given = {name: value for name, value in zip(GEOMETRY, position, strict=True) if value}
    pools = {x.tag: x.text for x in item.iterfind("extensions//*") if match("pool", x.tag)}
    return _texts(item, "name", "time") | pools | given
