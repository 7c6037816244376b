"""A log's rows in order of time. They are kept on disk, so a long log takes no more memory."""

import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import orjson

from rrm_service.importing.logs import LogRow, Rejection
from rrm_service.importing.source import refusal

Values = dict[str, Any]  # the fields of a user that a row states
_SPREADSHEET_DAY_OF_1970, _SPREADSHEET_DAY_OF_2000, _SPREADSHEET_DAY_OF_2100 = (
    25_569,
    36_526,
    73_051,
)
_MOST_DAYS = 40


class Log:
    def __init__(self, known_ids: Sequence[str] = ()) -> None:
        """`known_ids` take the first rows among the terminals, whether the log has them or not."""
        self.ids = list(known_ids)
        self.row_count = 0
        self.warnings: list[str] = []
        self.terminal_of = {name: terminal for terminal, name in enumerate(known_ids)}
        self._column = "day_first_s"  # the one whose times count
        # With no name, SQLite uses a temporary file, and sorts in others.
        self._database = sqlite3.connect("")
        self._database.execute(
            "CREATE TABLE rows (line, terminal, day_first_s, month_first_s, json)"
        )

    def close(self) -> None:
        self._database.close()

    def fill(self, rows: Iterable[LogRow], reject: Callable[[Rejection], None]) -> None:
        """`reject` gets the rows whose dates cannot be read in the order that most have."""
        self._database.executemany(
            "INSERT INTO rows VALUES (?, ?, ?, ?, ?)", map(self._stored, rows)
        )
        self._settle_date_order()
        unreadable = f"FROM rows WHERE {self._column} IS NULL"
        for line, terminal in self._database.execute(f"SELECT line, terminal {unreadable}"):
            reject(Rejection(line, self.ids[terminal], "has its day and month the other way round"))
        self._database.execute(f"DELETE {unreadable}")
        (self.row_count,) = self._database.execute("SELECT count(*) FROM rows").fetchone()

    def _stored(self, row: LogRow) -> tuple[Any, ...]:
        terminal = self.terminal_of.setdefault(row.id, len(self.ids))
        if terminal == len(self.ids):
            self.ids.append(row.id)
        return row.line, terminal, row.day_first_s, row.month_first_s, orjson.dumps(row.values)

    def _settle_date_order(self) -> None:
        day_first, month_first, least_s, most_s = self._database.execute(
            "SELECT count(day_first_s), count(month_first_s), min(day_first_s - month_first_s), "
            "max(day_first_s - month_first_s) FROM rows"
        ).fetchone()
        if month_first > day_first:  # a day past the 12th shows the order
            self._column = "month_first_s"
        elif month_first == day_first and least_s is not None:
            if most_s - least_s > 1:  # it has several dates, so the order changes the gaps
                raise refusal(
                    "its dates can be read two ways; pass date_order as day_first or month_first",
                    "date_order",
                )
            if abs(most_s) > 1:
                self.warnings.append(
                    "Its one date was read with the day first. Pass date_order if that is wrong."
                )

    def take_for_days_if_likely(self) -> None:
        """A spreadsheet may save its dates as days since 1900. As seconds, they would be no log."""
        first, last = self.span_s()
        if (
            _SPREADSHEET_DAY_OF_2000 <= first < _SPREADSHEET_DAY_OF_2100
            and 0 < last - first < _MOST_DAYS
        ):
            in_seconds = f"round(({self._column} - {_SPREADSHEET_DAY_OF_1970}) * 86400)"
            self._database.execute(f"UPDATE rows SET {self._column} = {in_seconds}")
            self.warnings.append(
                "Its times were read as a spreadsheet's dates. If they are seconds, name the "
                "column time_s."
            )

    def count_from(self, start_s: float) -> None:
        """For a log whose times are seconds from a start of its own."""
        self._database.execute(f"UPDATE rows SET {self._column} = {self._column} + ?", (start_s,))

    def span_s(self) -> tuple[float, float]:
        query = f"SELECT min({self._column}), max({self._column}) FROM rows"
        first_s, last_s = self._database.execute(query).fetchone()
        return first_s, last_s

    def usual_gap_s(self) -> float:
        """The median, over the terminals with several rows, of the mean time between their rows."""
        time = self._column
        gaps_s = self._database.execute(
            f"SELECT (max({time}) - min({time})) / (count(DISTINCT {time}) - 1) FROM rows "
            f"GROUP BY terminal HAVING max({time}) > min({time})"
        ).fetchall()
        return float(np.median(gaps_s)) if gaps_s else 0.0

    def in_order(self) -> Iterator[tuple[float, int, Values]]:
        """Each row's time, terminal and values. Rows of one time keep the file's order."""
        query = f"SELECT {self._column}, terminal, json FROM rows ORDER BY {self._column}, rowid"
        for time_s, terminal, values in self._database.execute(query):
            yield time_s, terminal, orjson.loads(values)
