"""A file of any length, as one batch of rows after another.

Separated text and JSON Lines are read as a stream. Other formats must fit the reader's limits.
"""

import gzip
import io
import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import IO, NamedTuple, cast

import orjson

from rrm_api.imports import ImportRequest
from rrm_service.base.problems import Kind, quoted
from rrm_service.base.text import marked_encoding
from rrm_service.importing.archives import MAX_UNPACKED_OCTETS, Archive, Budget
from rrm_service.importing.decoding import codec_of
from rrm_service.importing.delimited import read_delimited
from rrm_service.importing.formats import Text, open_file, unpack
from rrm_service.importing.headers import terminal_header
from rrm_service.importing.records import read_records
from rrm_service.importing.source import Row, Source, reading, refusal

BATCH_ROWS = 20_000
# A file that is no longer than this is read whole. Of a longer one, this much tells the format.
START_OCTETS = 2**21
# Each batch starts with the file's first rows again, so that its columns are found to be the same.
_LEADING_ROWS = 200
_GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"


class Batch(NamedTuple):
    source: Source
    repeated_rows: int  # so many at its start were in the first batch too


def read_batches(file: IO[bytes], choices: ImportRequest) -> Iterator[Batch]:
    warnings: list[str] = []
    stream = _unwrapped(file, choices, warnings)
    start = _start_of(stream, choices)
    if start is None:
        yield from _in_batches(_whole(file, choices))
        return
    lines = _lines(stream, start.encoding)
    if start.is_json:
        batches = _json_batches(lines, choices)
    else:
        first_lines = "".join(islice(lines, BATCH_ROWS))
        batches = _in_batches(read_delimited(first_lines, choices, terminal_header(choices), lines))
    for source, repeated_rows in batches:
        source = replace(source, encoding=start.encoding, warnings=source.warnings + warnings)
        yield Batch(source, repeated_rows)


def _unwrapped(file: IO[bytes], choices: ImportRequest, warnings: list[str]) -> IO[bytes]:
    """What one layer of gzip or zip holds. What it unpacks to is never all in memory."""
    file.seek(0)
    signature = file.read(len(_ZIP))
    file.seek(0)
    if signature.startswith(_GZIP):
        return cast(IO[bytes], gzip.GzipFile(fileobj=file, mode="rb"))
    if signature == _ZIP:
        archive = Archive(file, Budget(sys.maxsize))
        if not archive.workbook_kind():
            member = archive.choose(choices.member, warnings)
            if not member.lower().endswith(".shp"):
                return archive.open(member)
        file.seek(0)
    return file


def _start_of(stream: IO[bytes], choices: ImportRequest) -> Text | None:
    """None unless the file is long, and has a row on each line."""
    with reading("file"):
        start = stream.read(START_OCTETS)
        stream.seek(0)
    if len(start) < START_OCTETS or start.startswith((_GZIP, _ZIP)):
        return None
    if not (marked_encoding(start) or "").startswith(("utf-16", "utf-32")):
        start = start.rpartition(b"\n")[0] or start  # so as not to split a character
    text = unpack(choices.model_copy(update={"file": start}), [])
    if not isinstance(text, Text) or text.is_xml:
        return None
    if text.is_json and not _has_objects_on_lines(text.text):
        return None
    return text


def _has_objects_on_lines(text: str) -> bool:
    first, _, rest = text.lstrip().partition("\n")
    try:
        return isinstance(orjson.loads(first), dict) and bool(rest)
    except orjson.JSONDecodeError:
        return False


def _whole(file: IO[bytes], choices: ImportRequest) -> Source:
    file.seek(0)
    content = file.read(MAX_UNPACKED_OCTETS + 1)
    if len(content) > MAX_UNPACKED_OCTETS:
        raise refusal(
            f"is larger than {MAX_UNPACKED_OCTETS:,} octets, which only CSV and JSON Lines may be",
            kind=Kind.BODY_TOO_LARGE,
        )
    return open_file(choices.model_copy(update={"file": content}))


def _lines(stream: IO[bytes], encoding: str) -> Iterator[str]:
    codec, errors = codec_of(encoding)
    text = io.TextIOWrapper(stream, codec, errors, newline="")
    try:
        while True:
            with reading("file"):
                lines = _next_lines(text, encoding)
            if not lines:
                return
            yield from lines
    finally:
        if not text.closed:
            text.detach()  # or it would close the caller's file


def _next_lines(text: IO[str], encoding: str) -> list[str]:
    try:
        return [line.lstrip("\ufeff") for line in text.readlines(START_OCTETS)]
    except UnicodeError:
        raise refusal(
            f"starts as {quoted(encoding)}, but is not so throughout; pass encoding", "encoding"
        ) from None


def _in_batches(source: Source) -> Iterator[Batch]:
    rows = iter(source.rows)
    first = list(islice(rows, BATCH_ROWS))
    yield Batch(replace(source, rows=first), 0)
    leading = first[:_LEADING_ROWS]
    del first
    while batch := list(islice(rows, BATCH_ROWS)):
        yield Batch(replace(source, rows=leading + batch), len(leading))


def _json_batches(lines: Iterator[str], choices: ImportRequest) -> Iterator[Batch]:
    """Each batch has a header of its own, since a key may first appear on any line."""
    leading = list(islice(lines, _LEADING_ROWS))
    batch, lines_passed = list(islice(lines, BATCH_ROWS)), 0
    while True:
        source = read_records("".join(chain(leading, batch)), choices)
        rows = [
            row if row.line <= len(leading) else Row(row.line + lines_passed, row.cells, row.fault)
            for row in source.rows
        ]
        repeated_rows = sum(row.line <= len(leading) for row in rows) if lines_passed else 0
        yield Batch(replace(source, rows=rows), repeated_rows)
        lines_passed += len(batch)
        batch = list(islice(lines, BATCH_ROWS))
        if not batch:
            return
