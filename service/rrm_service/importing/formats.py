"""Tell a file's format by its content, and open it."""

import re
from typing import NamedTuple

from rrm_api.imports import FORMATS, ImportRequest
from rrm_service.base.text import marked_encoding
from rrm_service.importing.archives import Archive, Budget, gunzip
from rrm_service.importing.decoding import decode
from rrm_service.importing.delimited import read_delimited
from rrm_service.importing.headers import terminal_header
from rrm_service.importing.markup import read_markup
from rrm_service.importing.records import read_records
from rrm_service.importing.shapes import read_shapefile
from rrm_service.importing.source import Source, refusal
from rrm_service.importing.workbook import read_workbook

_MAX_WRAPPINGS = 3
_AS_CSV, _UNPACK = "export it as CSV", "unpack it, or pack it with zip or gzip"
_THE_TABLE = "send the table that it was made from"
_ZIP_THEM = "zip the .shp, .shx, .dbf and .prj files together"
# How each starts, its name, and what to do.
_OTHER_FILES = (
    (rb"%PDF", "a PDF", _THE_TABLE),
    (rb"\{\\rtf", "an RTF document", _THE_TABLE),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*", "an image", _THE_TABLE),
    (rb"\0\0\x27\x0a", "one part of a shapefile", _ZIP_THEM),
    (
        rb"[\x03\x30\x83].[\x01-\x0c][\x01-\x1f].{3}\0",
        "a dBASE table",
        f"{_AS_CSV}, or {_ZIP_THEM}",
    ),
    (rb"SQLite format 3\0.{52}GP", "a GeoPackage", "export it as GeoJSON"),
    (rb"SQLite format 3\0", "an SQLite database", _AS_CSV),
    (rb"\0\x01\0\0Standard ", "an Access database", _AS_CSV),
    (rb"PAR1[\0-\x08\x15]", "a Parquet file", _AS_CSV),
    (rb"ARROW1\0", "an Arrow or Feather file", _AS_CSV),
    (rb"Obj\x01", "an Avro file", _AS_CSV),
    (rb"fgb\x03", "a FlatGeobuf file", "export it as GeoJSON"),
    (rb"\x89HDF|CDF[\x01\x02\x05]", "an HDF5 or netCDF file", _AS_CSV),
    (rb"MATLAB \d\.\d MAT", "a MATLAB file", _AS_CSV),
    (rb"\x93NUMPY", "a NumPy array", _AS_CSV),
    (rb"\x80[\x04\x05]\x95", "a Python pickle", _AS_CSV),
    (rb"7z\xbc\xaf", "a 7z archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb".{257}ustar[\0 ]", "a tar archive", _UNPACK),
    (rb"BZh\d1AY&SY", "compressed with bzip2", _UNPACK),
    (rb"\xfd7zXZ", "compressed with xz", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", _UNPACK),
    (
        rb"(\\[^\\]*\\)?[$!][A-Z]{5},[^\n]*\*[0-9A-F]{2}",
        "a log of NMEA sentences",
        "decode it to CSV",
    ),
)
# Comments above JSON, and the fence of a pasted code block. Their lines stay, for the numbering.
_FENCE = re.compile(r"^(```|//).*", re.MULTILINE)
_JSON_START = re.compile(r'\s*\x1e?(\{\s*["}]|\[\s*[\[\]{"\d-])')
_XML_START = re.compile(r"\s*<(\?xml|!doctype|!--|(\w+:)?(html|table|kml|gpx)\b|\w+ xmlns)", re.I)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,80}encoding=["']([\w.-]{1,40})""")


class Text(NamedTuple):
    text: str
    encoding: str

    @property
    def is_json(self) -> bool:
        return bool(_JSON_START.match(self.text))

    @property
    def is_xml(self) -> bool:
        return bool(_XML_START.match(self.text))


class Workbook(NamedTuple):
    data: bytes
    kind: str


class Shapefile(NamedTuple):
    parts: dict[str, bytes]  # by the ending of each one's name


def open_file(choices: ImportRequest) -> Source:
    """As a table of terminals."""
    warnings: list[str] = []
    contents = unpack(choices, warnings)
    if isinstance(contents, Workbook):
        source = read_workbook(contents.data, contents.kind, choices, terminal_header(choices))
    elif isinstance(contents, Shapefile):
        source = read_shapefile(contents.parts, choices)
    else:
        source = _open_text(contents, choices)
    source.warnings += warnings
    return source


def _open_text(contents: Text, choices: ImportRequest) -> Source:
    if contents.text.lstrip().startswith(("```", "//")):
        contents = contents._replace(text=_FENCE.sub("", contents.text))
    if contents.is_xml:
        source = read_markup(contents.text, choices.most_rows)
    elif contents.is_json:
        source = read_records(contents.text, choices)
    else:
        source = read_delimited(contents.text, choices, terminal_header(choices))
    source.encoding = contents.encoding
    return source


def unpack(choices: ImportRequest, warnings: list[str]) -> Text | Workbook | Shapefile:
    """What the file holds, inside any gzip or zip."""
    data, budget = choices.file, Budget()
    for _ in range(_MAX_WRAPPINGS + 1):
        if data.startswith(b"\x1f\x8b"):
            data = gunzip(data, budget)
        elif data.startswith(b"\xd0\xcf\x11\xe0"):
            return Workbook(data, "xls")
        elif not data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return _as_text(data, choices.encoding)
        elif kind := (archive := Archive(data, budget)).workbook_kind():
            return Workbook(data, kind)
        elif (member := archive.choose(choices.member, warnings)).lower().endswith(".shp"):
            return Shapefile(archive.siblings(member))
        else:
            data = archive.read(member)
    raise refusal(f"is packed more than {_MAX_WRAPPINGS} times over; unpack it")


def _as_text(data: bytes, stated_encoding: str) -> Text:
    for start, name, advice in _OTHER_FILES:
        if re.match(start, data[:1024], re.DOTALL):
            raise refusal(f"is {name}; {advice}")
    declared = not marked_encoding(data) and _DECLARED.match(data)
    text, encoding = decode(data, stated_encoding or (declared[1].decode() if declared else ""))
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if not text.strip():
        raise refusal("is empty")
    if "\x00" in text:
        raise refusal(f"is binary, in a format that is not known; send {FORMATS}")
    return Text(text, encoding)
