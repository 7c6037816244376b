"""Recompute the paper's Tables 4 to 15 and Figures 10, 12 and 16 to 21."""

import argparse
from pathlib import Path

from rrm_service.commands import study_input


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--quick", action="store_true", help="one trial, in under a minute")
    study_input.add_seed(parser)
    study_input.add_jobs(parser)
    parser.add_argument("-o", "--output", default="reproduction", metavar="FOLDER", type=Path)


def run(arguments: argparse.Namespace) -> None:
    from rrm_service.studies import charts, figures, report, tables

    folder, quick = arguments.output, arguments.quick
    folder.mkdir(parents=True, exist_ok=True)
    results = tables.run_tables(1 if quick else 5, arguments.seed, quick, arguments.jobs)
    method = "One trial, and at 2.0 m three frames of the 30" if quick else "Mean of five trials"
    lines = [
        "# Angeletti and De Gaudenzi (IEEE Access 9, 2021), recomputed",
        "",
        f"{method}, from seed {arguments.seed}. Case 3b is at 4.1 elements per user, not 2.4.",
        "",
        *report.table_lines(results),
        "## Agreement, leaving out case 0 and the misprinted rows",
        "",
        *(f"- {line}" for line in report.summary_lines(results)),
    ]
    (folder / "tables.md").write_text("\n".join(lines) + "\n", "utf-8")
    (folder / "tables.csv").write_bytes(report.tables_csv(results))
    charts.save_charts(figures.all_figures(results, arguments.seed, quick, arguments.jobs), folder)
    print(*lines, "", f"Wrote {folder}", sep="\n")
    if not charts.can_draw():
        print(charts.NO_PLOTS)
