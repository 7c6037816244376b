"""Altair FEKO's `.ffe` files: for each frequency, lines of `#Key: value` and then a table."""

import math
import re
from dataclasses import dataclass, field

from rrm_service.antenna_files.far_fields import FAR_FIELD, read_far_field
from rrm_service.antenna_files.numbers import cell_value
from rrm_service.antenna_files.reading import Reading
from rrm_service.antenna_files.samples import Samples, choose_frequency
from rrm_service.antenna_files.tables import read_table
from rrm_service.importing.formats import Text

_KEY = re.compile(r"#\s*([^:\"#]+):(.*)")


@dataclass
class _Block:
    keys: dict[str, str] = field(default_factory=dict)
    lines: dict[int, str] = field(default_factory=dict)  # of its table, by place in the file

    def number(self, key: str) -> float | None:
        value = cell_value(self.keys.get(key))
        return value if math.isfinite(value) else None


def is_ffe_file(lines: list[str]) -> bool:
    return any(re.match(r"(?i)\s*##\s*File Type:", line) for line in lines[:20])


def read_ffe(lines: list[str], number: int | None, reading: Reading) -> Samples:
    blocks = _blocks(lines)
    if not blocks:
        raise ValueError("is a FEKO file with no table of far fields")
    chosen, described = choose_frequency([b.number("frequency") for b in blocks], number, reading)
    block = blocks[chosen]
    # Other lines stay as blanks, for the numbering.
    text = "\n".join(block.lines.get(at, "") for at in range(max(block.lines) + 1))
    table = read_table(Text(text, "utf-8"), FAR_FIELD, reading)
    thetas, phis = (block.number(f"no. of {angle} samples") for angle in ("theta", "phi"))
    if thetas and phis and thetas * phis != len(table.rows):
        raise ValueError(
            f"promises {thetas:g} by {phis:g} directions, and its table has {len(table.rows):,}"
        )
    return read_far_field(table, None, in_deg_and_dbi=True)._replace(frequency=described)


def _blocks(lines: list[str]) -> list[_Block]:
    blocks = [_Block()]
    for at, line in enumerate(map(str.strip, lines)):
        if not line or line.startswith(("##", "**")):  # the file's own keys, and comments
            continue
        if key := _KEY.fullmatch(line):
            if blocks[-1].lines:
                blocks.append(_Block())
            blocks[-1].keys[key[1].strip().lower()] = key[2]
        else:
            blocks[-1].lines[at] = " ".join(line.lstrip("#").split())
    return [block for block in blocks if block.lines]
