"""The documents that commands read and write."""

import argparse
import os
import sys
from pathlib import Path
from typing import Any

import orjson

from rrm_service.base.problems import ProblemError
from rrm_service.commands.errors import CommandError
from rrm_service.documents.parsing import as_utf8

STANDARD_STREAM = "-"


def add_output(parser: argparse.ArgumentParser, default: str | None) -> None:
    named = f"default {default}" if default else "by default named after the format"
    parser.add_argument(
        "-o", "--output", default=default, metavar="FILE", help=f"{named}; - for standard output"
    )


def read_bytes(path: str) -> bytes:
    return sys.stdin.buffer.read() if path == STANDARD_STREAM else Path(path).read_bytes()


def read_json(path: str) -> Any:
    try:
        return orjson.loads(as_utf8(read_bytes(path)))
    except orjson.JSONDecodeError as error:
        raise CommandError(f"{path} is not valid JSON in UTF-8 or UTF-16: {error}") from None


def read_object(path: str) -> dict[str, Any]:
    document = read_json(path)
    if not isinstance(document, dict):
        raise CommandError(f"{path} must hold a JSON object")
    return document


def read_section(path: str, name: str) -> Any:
    """From a file that holds it, alone or under its name as a request does."""
    found = read_json(path)
    return found.get(name, found) if isinstance(found, dict) else found


def read_plan(path: str) -> dict[str, Any]:
    document = read_object(path)
    if "frames" not in document and "plan_id" not in document:
        raise CommandError(f"{path} is not a plan; make one with `rrm plan`")
    return document


def read_plan_request(path: str) -> dict[str, Any]:
    """The request in a file, which may hold just the plan that the request is about."""
    document = read_object(path)
    return document if "plan" in document else {"plan": document}


def write_file(path: Path, content: bytes) -> None:
    """All or nothing, so that a failure cannot leave half a plan in the place of a good one."""
    try:
        if path.is_symlink() or (path.exists() and not path.is_file()):
            path.write_bytes(content)
        else:
            _replace(path, content)
    except OSError as error:  # a full disk's names no file
        raise CommandError(f"cannot write {path}: {error.strerror}") from None


def _replace(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def deliver(path: str, content: bytes, report: list[str]) -> None:
    """Write the result and print its report, which keeps out of the result's way."""
    if path == STANDARD_STREAM:
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()
        print(*report, sep="\n", file=sys.stderr)
    else:
        write_file(Path(path), content)
        print(*report, f"Wrote {path}", sep="\n")


def read_packets(*paths: str) -> list[Any]:
    """In hexadecimal and in turn, from telecommand files or from JSON with `packets`."""
    return [packet for path in paths for packet in _packets_in(path)]


def _packets_in(path: str) -> list[Any]:
    from rrm_core.telecommand import split_packets

    content = read_bytes(path)
    try:
        document = orjson.loads(as_utf8(content))
    except (orjson.JSONDecodeError, ProblemError):
        return [packet.hex() for packet in split_packets(content)]
    if not isinstance(document, dict) or not isinstance(document.get("packets"), list):
        raise CommandError(f"{path} is JSON with no `packets`; make telecommands with `rrm export`")
    return list(document["packets"])
