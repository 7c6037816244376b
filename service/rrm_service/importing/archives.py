"""gzip and zip, within one limit on all that a file unpacks to."""

import gzip
import io
import re
import zipfile
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import IO

from rrm_service.base.problems import Kind, ProblemError, quoted
from rrm_service.importing.source import reading, refusal

MAX_UNPACKED_OCTETS = 128 * 2**20
_MAX_PARTS = 1000
_WHAT = "xlsx workbook or zip archive"
_TABLES = (
    "csv tsv tab txt dat psv json geojson jsonl ndjson kml kmz gpx shp xlsx xlsm xls ods gz zip"
)
_NOTES = re.compile(r"read_?me|(licen[cs]e|copyright|notice|metadata|.*\.version)\.txt$")
_WORKBOOKS = {"xl/workbook.xml": "xlsx", "xl/workbook.bin": "xlsb"}
_OTHER_DOCUMENTS = {
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint file",
    "index/document.iwa": "an Apple Numbers or Pages file",
    "content.xml": "an OpenDocument file but not a spreadsheet",
}


def _too_large() -> ProblemError:
    limits = f"{MAX_UNPACKED_OCTETS:,} octets or {_MAX_PARTS:,} parts"
    return refusal(f"unpacks past the limit of {limits}; send less of it", kind=Kind.BODY_TOO_LARGE)


@dataclass
class Budget:
    """Shared by archives within archives."""

    octets: int = MAX_UNPACKED_OCTETS

    def spend(self, octets: int) -> None:
        self.octets -= octets
        if self.octets < 0:
            raise _too_large()


def gunzip(data: bytes, budget: Budget) -> bytes:
    with reading("gzip file"):
        content = gzip.GzipFile(fileobj=io.BytesIO(data)).read(budget.octets + 1)
    budget.spend(len(content))
    return content


class Archive:
    def __init__(self, data: bytes | IO[bytes], budget: Budget) -> None:
        with reading(_WHAT):
            self._zip = zipfile.ZipFile(io.BytesIO(data) if isinstance(data, bytes) else data)
        parts = self._zip.infolist()
        if len(parts) > _MAX_PARTS:
            raise _too_large()
        # A deflated part yields no more than the directory states, so this bounds the work.
        budget.spend(sum(part.file_size for part in parts))
        if any(part.flag_bits & 1 for part in parts):
            raise refusal("is a zip archive with a password; unpack it first")
        if any(p.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for p in parts):
            raise refusal("is a zip archive packed with another method than deflate; unpack it")
        self.names = [
            part.filename
            for part in parts
            if not re.search(r"(^|/)(__MACOSX/|\.[^./]|~\$)|/$", part.filename)
        ]

    def open(self, name: str) -> IO[bytes]:
        with reading(_WHAT):
            return self._zip.open(name)

    def read(self, name: str) -> bytes:
        with reading(_WHAT), self._zip.open(name) as part:
            return part.read(self._zip.getinfo(name).file_size + 1)

    def workbook_kind(self) -> str | None:
        names = {name.lower().replace("\\", "/") for name in self.names}
        for name in names & _WORKBOOKS.keys():
            return _WORKBOOKS[name]
        if "mimetype" in self.names and b"spreadsheet" in self.read("mimetype"):
            return "ods"
        for name in names & _OTHER_DOCUMENTS.keys():
            raise refusal(f"is {_OTHER_DOCUMENTS[name]}; export its table as CSV")
        return "xlsx" if "[content_types].xml" in names else None

    def choose(self, member: str, warnings: list[str]) -> str:
        """The one file that could hold the table."""
        paths = {name: PurePosixPath(name.lower()) for name in self.names}
        others = [name for name, path in paths.items() if not _NOTES.match(path.name)]
        tables = [name for name in others if paths[name].suffix[1:] in _TABLES.split()]
        fitting = tables or others or self.names
        # The choice may be meant for an archive within this one, or around it.
        named = [name for name, path in paths.items() if member.lower() in (str(path), path.name)]
        if len(named) == 1:
            return named[0]
        if not fitting:
            raise refusal("is an empty zip archive")
        if len(fitting) > 1:
            raise refusal(
                f"{len(fitting)} files in the archive could hold the table; pass member with one "
                f"of {quoted(fitting, 400)}",
                "member",
            )
        if member:
            warnings.append(
                f"An archive has no {quoted(member)}, so its {quoted(fitting[0])} was read."
            )
        return fitting[0]

    def siblings(self, name: str) -> dict[str, bytes]:
        """The files that differ from `name` only in their ending, by that ending."""
        stem = name.lower().rpartition(".")[0]
        parts = {other: other.lower().rpartition(".") for other in self.names}
        return {end: self.read(other) for other, (start, _, end) in parts.items() if start == stem}
