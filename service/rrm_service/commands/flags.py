"""How a field of the API is spelt on the command line, and how its number is read."""

import argparse
import contextlib
import math


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def finite(text: str) -> float:
    """JSON has no NaN or infinity: they would be sent as null, and change nothing."""
    with contextlib.suppress(ValueError):
        if math.isfinite(value := float(text)):
            return value
    raise argparse.ArgumentTypeError(f"{text!r} is not a finite number")
