"""Workbooks: xlsx, xls and ods."""

import functools
import io
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from rrm_api.imports import ImportRequest
from rrm_host import memory_for_a_child
from rrm_service.base.problems import Kind, quoted
from rrm_service.importing.headers import HeaderRules, table_source
from rrm_service.importing.source import MAX_COLUMNS, Row, Source, head, reading, refusal

_MAX_SHEET_ROWS = 2**20
_CALAMINE_TIMEOUT_S = 120
_CALAMINE_OCTETS = 2**30
_NAMES = {"xls": "old .xls workbook", "xlsb": "xlsb workbook", "ods": "ods workbook"}
_Sheets = dict[str, Callable[[int], Iterator[Row]]]  # by name: the rows, up to a width


def read_workbook(data: bytes, kind: str, choices: ImportRequest, rules: HeaderRules) -> Source:
    sheets = _streamed_sheets(data) if kind == "xlsx" else _loaded_sheets(data, kind)
    listed = ", ".join(map(quoted, sheets))
    if choices.sheet:
        sheets = {k: rows for k, rows in sheets.items() if k.casefold() == choices.sheet.casefold()}
    samples = {name: head(rows(MAX_COLUMNS)) for name, rows in sheets.items()}
    headers = {name: row for name, rows in samples.items() if (row := rules.find(rows))}
    fitting = list(headers) or [name for name, rows in samples.items() if rows]
    if len(fitting) != 1:
        raise refusal(
            f"{len(fitting)} sheets could hold the table; pass sheet with one of {listed}", "sheet"
        )
    name = fitting[0]
    width = max(len(row.cells) for row in samples[name])
    source = table_source(kind, headers.get(name), samples[name], sheets[name](width), rules)
    # The cells under a merged heading's tail have no name, and may be minutes.
    source.header += map(str, range(len(source.header) + 1, width + 1))
    source.sheet = name
    return source


def _streamed_sheets(data: bytes) -> _Sheets:
    """Row by row, so that a stray cell in a far corner costs nothing."""
    import openpyxl  # loaded only when it is needed

    def rows(sheet: Any, width: int) -> Iterator[Row]:
        sheet.reset_dimensions()  # some writers state them wrongly, which would cut rows off
        with reading("xlsx workbook"):
            yield from _numbered(sheet.iter_rows(max_col=width, values_only=True), None)

    with reading("xlsx workbook"):
        book = openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=True, keep_links=False
        )
    return {sheet.title: functools.partial(rows, sheet) for sheet in book.worksheets}


def _loaded_sheets(data: bytes, kind: str) -> _Sheets:
    def rows(table: list[list[Any]], width: int) -> Iterator[Row]:
        return _numbered((cells[:width] for cells in table), "")

    command = [sys.executable, "-P", str(Path(__file__).with_name("calamine_process.py"))]
    try:
        with memory_for_a_child(_CALAMINE_OCTETS) as octets:
            done = subprocess.run(
                [*command, str(octets)],
                input=data,
                capture_output=True,
                timeout=_CALAMINE_TIMEOUT_S,
            )
    except subprocess.TimeoutExpired:
        raise refusal("takes too long to read; save it as CSV", kind=Kind.LIMIT_EXCEEDED) from None
    if b"memory" in done.stderr.lower():
        if octets < _CALAMINE_OCTETS:
            raise MemoryError
        message = "unpacks past the limit of a workbook's cells, or is damaged; save it as CSV"
        raise refusal(message, kind=Kind.BODY_TOO_LARGE)
    if done.returncode:
        raise refusal(
            f"is not a readable {_NAMES[kind]}: it is damaged or too large, has a password, or "
            "is another kind of document; save it as xlsx or CSV"
        )
    return {name: functools.partial(rows, table) for name, table in pickle.loads(done.stdout)}


def _numbered(table: Iterable[Any], blank: str | None) -> Iterator[Row]:
    for line, cells in enumerate(table, 1):
        if line > _MAX_SHEET_ROWS:
            raise refusal(f"has a sheet with more than {_MAX_SHEET_ROWS:,} rows")
        if cells.count(blank) < len(cells):
            used = max(place for place, cell in enumerate(cells, 1) if cell != blank)
            yield Row(line, cells[:used])
