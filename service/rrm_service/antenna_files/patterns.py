"""An element's pattern from a file of any format, as `element_gain`."""

import re
from typing import Any

import numpy as np

from rrm_core import AntennaArray
from rrm_service.antenna_files.cuts import half_cuts, mirrored, on_one_grid
from rrm_service.antenna_files.far_fields import FAR_FIELD, read_far_field
from rrm_service.antenna_files.feko import is_ffe_file, read_ffe
from rrm_service.antenna_files.grasp import is_cut_file, read_cuts
from rrm_service.antenna_files.grasp_grids import is_grid_file, read_grid
from rrm_service.antenna_files.levels import settle_level
from rrm_service.antenna_files.reading import Reading
from rrm_service.antenna_files.samples import Samples
from rrm_service.antenna_files.tables import open_contents, read_table, text_lines
from rrm_service.importing.formats import Text

_AS_GAIN = "export the far field's gain as a table over theta and phi"
# How each starts, its name, and what to do.
_OTHER_FILES = (
    (r"\s*// *CST Farfield Source", "a CST far-field source (.ffs)", _AS_GAIN),
    (r"(\s*[-\d.]+[ \t]+[-\d.]+[ \t]+\d+\s){2}\s*Frequencies", "HFSS's fields (.ffd)", _AS_GAIN),
)


def read_pattern(
    content: bytes,
    frequency: int | None,
    is_cut: bool,
    reading: Reading | None = None,
    array: AntennaArray | None = None,
) -> tuple[dict[str, Any], str]:
    """The table of the file's `frequency`, counted from 1, and how it was read.

    A level that the elements of `array` cannot have is refused.
    """
    reading = reading or Reading()
    samples = _read_samples(content, frequency, is_cut, reading)
    if not len(samples.gain_dbi):
        raise ValueError("gives no gain in any direction")
    cuts, mirroring = mirrored(half_cuts(settle_level(samples, array, reading)))
    table = on_one_grid(cuts)
    notes = (
        f"peak {np.max(table['gain_dbi']):.3f} dBi",
        f"{len(cuts)} cut(s) to {table['theta_deg'][-1]:g} deg",
        samples.frequency,
        mirroring,
    )
    return table, ", ".join(filter(None, notes))


def _read_samples(content: bytes, frequency: int | None, is_cut: bool, reading: Reading) -> Samples:
    contents = open_contents(content, FAR_FIELD)
    if isinstance(contents, Text):
        for start, name, advice in _OTHER_FILES:
            if re.match(start, contents.text[:1000]):
                raise ValueError(f"is {name}; {advice}")
        lines = text_lines(contents.text.rstrip())
        if is_cut_file(lines):
            return read_cuts(lines, frequency, reading)
        if is_grid_file(lines):
            return read_grid(lines, frequency, reading)
        if is_ffe_file(lines):
            return read_ffe(lines, frequency, reading)
        if is_cut:  # by its name, so say what is wrong with it as one
            return read_cuts(lines, frequency, reading)
    return read_far_field(read_table(contents, FAR_FIELD, reading), frequency)
