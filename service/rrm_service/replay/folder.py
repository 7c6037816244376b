"""Run a replay into a folder of tables and a report."""

import csv
from collections.abc import Callable
from pathlib import Path

from rrm_service.base.problems import ProblemError
from rrm_service.documents.spreadsheet import write_csv
from rrm_service.replay.clock import time_text
from rrm_service.replay.figures import StepFigures
from rrm_service.replay.job import ReplayJob
from rrm_service.replay.record import Record
from rrm_service.replay.report.page import report_page
from rrm_service.replay.service import Service
from rrm_service.replay.steps import Replay

_WRITTEN_AT_THE_END = ("terminals.csv", "pools.csv", "report.html")
FILES = ("rejected.csv", "steps.csv", *_WRITTEN_AT_THE_END)


def replay_into(
    folder: Path, job: ReplayJob, service: Service, on_step: Callable[[int], None]
) -> Record:
    """If it is stopped or fails, the folder still gets the steps that were done."""
    for name in _WRITTEN_AT_THE_END:
        (folder / name).unlink(missing_ok=True)  # an earlier replay's would not match these steps
    replay, record = Replay(job, service), Record(job)
    try:
        with (folder / "steps.csv").open("w", encoding="ascii", newline="", buffering=1) as file:
            writer = csv.writer(file)
            writer.writerow(StepFigures._fields)
            for step in replay.steps():
                writer.writerow(record.add(step))
                on_step(step.number + 1)
        record.fresh = replay.fresh_plan()
    except ProblemError as error:
        when = time_text(job.clock.time_s(record.series.steps))
        raise ProblemError(error.kind, f"the replay stopped at {when}: {error}") from None
    finally:
        if record.series.steps:
            _write_results(folder, job, record)
    return record


def _write_results(folder: Path, job: ReplayJob, record: Record) -> None:
    for name, table in (("terminals", record.terminals.table()), ("pools", record.pools.table())):
        rows = zip(*table.values(), strict=True)
        (folder / f"{name}.csv").write_bytes(write_csv(list(table), rows))
    # A file's name need not be valid Unicode.
    (folder / "report.html").write_text(report_page(job, record), "utf-8", "replace")
