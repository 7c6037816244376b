"""Put a request, a plan or an evaluation into the column form, or back."""

import argparse
from pathlib import Path

from rrm_service.commands.calls import add_server, converted
from rrm_service.commands.files import STANDARD_STREAM, add_output, deliver, read_object
from rrm_service.commands.forms import in_columns, kind_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("document", help="a plan request, a plan or an evaluation, in either form")
    parser.add_argument("--to", choices=("columns", "objects"), help="default: the other form")
    add_output(parser, None)
    add_server(parser)


def run(arguments: argparse.Namespace) -> None:
    document = read_object(arguments.document)
    kind, form = (
        kind_of(document),
        arguments.to or ("objects" if in_columns(document) else "columns"),
    )
    stem = kind if arguments.document == STANDARD_STREAM else Path(arguments.document).stem
    content = converted(arguments.url, document, form == "columns")
    deliver(arguments.output or f"{stem}-{form}.json", content, [f"The {kind} in {form}"])
