"""`--verbose`: the planner's stages, as lines."""

import argparse
from typing import Any

import orjson

from rrm_service.base.quantities import rate
from rrm_service.base.text import printable

_STOPS = {"met": "met", "stalled": "stalled", "out_of_work": "used its share of the work"}


def add_verbose(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-v",
        "--verbose",
        action="store_true",
        help="show each stage of the planner: what it reached, its work and why it stopped",
    )


def asking_stages(arguments: argparse.Namespace, request: dict[str, Any]) -> dict[str, Any]:
    return request | {"report_stages": True} if arguments.verbose else request


def take_stages(
    arguments: argparse.Namespace, content: bytes, plan: dict[str, Any]
) -> tuple[bytes, list[str]]:
    """The plan's bytes as they would be without the flag, and the stages' lines."""
    if not arguments.verbose:
        return content, []
    stages = plan["summary"]["stages"]
    content = content.replace(b',"stages":' + orjson.dumps(stages), b"", 1)
    if not stages:
        return content, ["No stages: shared beams were not searched."]
    width = max(len(stage["name"]) for stage in stages)
    lines = [f"{'Stage':<{width + 2}}  Reached  Geometric mean  Steps  Rounds  Stopped"]
    for stage in stages:
        reached, mean = stage["reached_percent"], rate(stage["geometric_mean_rate_bps"])
        lines.append(
            f"  {printable(stage['name']):<{width}}  {reached:6.2f}%  {mean:>14}"
            f"  {stage['steps']:5}  {stage['rounds']:6}  {_STOPS[stage['stopped']]}"
        )
    return content, lines
