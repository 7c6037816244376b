"""How a field of the API is spelt on the command line, and how its number is read."""

import argparse
import contextlib
import math
from collections.abc import Callable


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def finite(text: str) -> float:
    """JSON has no NaN or infinity: they would be sent as null, and change nothing."""
    with contextlib.suppress(ValueError):
        if math.isfinite(value := float(text)):
            return value
    raise argparse.ArgumentTypeError(f"{text!r} is not a finite number")


def between(least: float, most: float) -> Callable[[str], float]:
    def read(text: str) -> float:
        if not least <= (value := finite(text)) <= most:
            raise argparse.ArgumentTypeError(f"must be from {least:g} to {most:,.10g}, not {text}")
        return value

    return read
