"""Plan a superframe from a request file."""

import argparse

import orjson

from rrm_service.commands.calls import add_server, call
from rrm_service.commands.files import add_output, deliver, read_object
from rrm_service.commands.report import summary_lines


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("request", help="a plan request in JSON; - for standard input")
    parser.add_argument("--sharing", choices=("auto", "none"), help="overrides the request's")
    parser.add_argument(
        "--refinement", choices=("none", "quick", "deep"), help="overrides the request's"
    )
    add_output(parser, "plan.json")
    add_server(parser)


def run(arguments: argparse.Namespace) -> None:
    request = read_object(arguments.request)
    for name in ("sharing", "refinement"):
        if getattr(arguments, name) and isinstance(request.setdefault("options", {}), dict):
            request["options"][name] = getattr(arguments, name)
    plan = call(arguments.url, "create_plan", request)
    deliver(arguments.output, plan, summary_lines("Plan", orjson.loads(plan)))
