"""The `rrm` command."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence
from importlib import metadata

from rrm_service.base.problems import ProblemError
from rrm_service.base.text import printable
from rrm_service.commands.errors import CommandError

_COMMANDS = (
    "serve",
    "plan",
    "update",
    "pass_",
    "replay",
    "evaluate",
    "headroom",
    "import_",
    "export",
    "decode",
    "convert",
    "antenna",
    "traffic",
    "simulate",
    "reproduce",
)


def main(arguments: Sequence[str] | None = None) -> int:
    # Each process is one of several, and a sum's bits must not depend on the number of threads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    parser = argparse.ArgumentParser(
        prog="rrm", description="Radio resource manager for beam-hopping satellites."
    )
    parser.add_argument("--version", action="version", version=metadata.version("beamhop-rrm"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name in _COMMANDS:
        module = importlib.import_module(f"rrm_service.commands.{name}")
        # No abbreviations: a flag added later would make them ambiguous.
        command = commands.add_parser(
            name.rstrip("_"), help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    parsed = parser.parse_args(arguments)
    try:
        parsed.run(parsed)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (CommandError, ProblemError) as error:
        return _fail(str(error))
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except KeyboardInterrupt:
        return 130
    return 0


def _fail(message: str) -> int:
    print(f"rrm: {printable(message)}", file=sys.stderr)
    return 1
