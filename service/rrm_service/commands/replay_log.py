"""The log of `rrm replay`. It is read in this process, even with `--url`."""

import argparse
import csv
import shutil
import sqlite3
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from rrm_service.base.problems import ProblemError, quoted
from rrm_service.base.progress import Progress, showing
from rrm_service.base.quantities import counted
from rrm_service.commands.errors import CommandError
from rrm_service.commands.files import STANDARD_STREAM
from rrm_service.commands.report import row
from rrm_service.commands.users import file_refusal, reading_choices, reading_lines, with_flags
from rrm_service.documents.spreadsheet import guarded
from rrm_service.importing.logs import LogReader, LogRow, Rejection
from rrm_service.importing.source import refusal
from rrm_service.replay.log import Log
from rrm_service.replay.system import System

_REJECTIONS_SHOWN = 5


class LogFile:
    def __init__(self, arguments: argparse.Namespace) -> None:
        self._path, self._choices = arguments.users, reading_choices(arguments)
        self.rejected_rows = 0
        self._first_rejections: list[Rejection] = []
        self.warnings: list[str] = []

    def __enter__(self) -> "LogFile":
        self._file = _opened(self._path)
        self.reader = LogReader(self._file, **self._choices)
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def read(self, system: System, known_ids: list[str], folder: Path) -> Log:
        log = Log(known_ids)
        try:
            with self._rejecting_into(folder) as reject, showing("Reading") as progress:
                log.fill(self._rows(system, reject, progress), reject)
            self._refuse_if_mostly_rejected(log, folder)
            if self.reader.has_bare_times:
                log.take_for_days_if_likely()
        except ProblemError as error:
            raise file_refusal(self._path, error) from None
        except sqlite3.Error as error:
            raise CommandError(
                f"cannot keep {self._path} in a temporary file ({error}); set TMPDIR to a folder "
                "with room for it"
            ) from None
        self.warnings = [with_flags(text) for text in self.reader.warnings + log.warnings]
        return log

    def lines(self, log: Log) -> list[str]:
        lines = reading_lines(self._path, self.reader.reading, counted(log.row_count, "row"))
        lines += [row("Rejected", f"line {x.line}: {x.reason}") for x in self._first_rejections]
        if self.rejected_rows > len(self._first_rejections):
            lines.append(row("Rejected", f"{self.rejected_rows:,} rows in all; see rejected.csv"))
        return lines

    def _rows(
        self, system: System, reject: Callable[[Rejection], None], progress: Progress
    ) -> Iterator[LogRow]:
        pools = {pool.id for pool in system.sections.pools}
        carriers = len(system.sections.payload.carriers or [None])
        for read in self.reader.rows():
            if read.line % 1000 == 0:
                progress.stage = f"line {read.line:,}"
            if isinstance(read, Rejection):
                reject(read)
                continue
            # The service would refuse these, but perhaps only hours into the replay.
            pool = read.values.get("pool")
            if pool is not None and pool not in pools:
                raise refusal(
                    f"line {read.line}: the request has no pool {quoted(pool)}; add it, or pass "
                    "pool_column as none"
                )
            if max(read.values.get("carriers", [0])) >= carriers:
                raise refusal(
                    f"line {read.line}: the payload has only {counted(carriers, 'carrier')}"
                )
            yield read

    @contextmanager
    def _rejecting_into(self, folder: Path) -> Iterator[Callable[[Rejection], None]]:
        folder.mkdir(parents=True, exist_ok=True)
        # With a byte-order mark, or Excel reads UTF-8 in the local code page.
        with (folder / "rejected.csv").open(
            "w", encoding="utf-8-sig", errors="replace", newline=""
        ) as file:
            writer = csv.writer(file)
            writer.writerow(Rejection._fields)

            def reject(rejection: Rejection) -> None:
                writer.writerow(guarded(rejection))
                self.rejected_rows += 1
                if len(self._first_rejections) < _REJECTIONS_SHOWN:
                    self._first_rejections.append(rejection)

            yield reject

    def _refuse_if_mostly_rejected(self, log: Log, folder: Path) -> None:
        """The few rows that pass in such a file are likely to be misread too."""
        is_allowed = self._choices.get("mostly_rejected") == "read" and log.row_count > 0
        if self.rejected_rows <= log.row_count or is_allowed:
            return
        first, total = self._first_rejections[0], self.rejected_rows + log.row_count
        advice = " Pass mostly_rejected as read to keep the other rows." if log.row_count else ""
        raise refusal(
            f"{self.rejected_rows:,} of its {total:,} rows are rejected, first line {first.line}: "
            f"{first.reason}. {folder / 'rejected.csv'} lists them.{advice}"
        )


def _opened(path: str) -> IO[bytes]:
    """The reader goes back to the start, so what comes through a pipe is copied first."""
    source = sys.stdin.buffer if path == STANDARD_STREAM else Path(path).open("rb")  # noqa: SIM115
    if source.seekable() and path != STANDARD_STREAM:
        return source
    copy = tempfile.TemporaryFile()  # noqa: SIM115
    with source:
        shutil.copyfileobj(source, copy)
    return copy
