"""One frame as octets: whole, or as edits to the same frame of a base table."""

import itertools
import math
import struct

from rrm_core.telecommand.fields import Reader, invalid, put_number, put_settings
from rrm_core.telecommand.table import MAX_TABLE_BEAMS, Beam, Frame

_POWER = struct.Struct(">d")
_REMOVE, _REPLACE, _INSERT = range(3)


def _put_head(out: bytearray, frame: Frame, count: int) -> bool:
    graded = any(beam.power_steps for beam in frame.beams)
    out += _POWER.pack(frame.reference_power_w)
    put_number(out, 2 * count + graded)
    return graded


def _read_head(reader: Reader) -> tuple[float, int, bool]:
    (power_w,), (count, graded) = reader.unpack(_POWER), divmod(reader.number(), 2)
    if not 0 <= power_w < math.inf:
        raise invalid("a frame's reference power is not a finite number of watts")
    if count > 2 * MAX_TABLE_BEAMS:
        raise invalid("a frame has too many beams")
    return power_w, count, bool(graded)


def put_frame(out: bytearray, frame: Frame, slots: int) -> None:
    graded, last = _put_head(out, frame, len(frame.beams)), -1
    for beam in frame.beams:
        put_number(out, beam.beam_index - last - 1)
        put_settings(out, beam, slots, graded)
        last = beam.beam_index


def read_frame(reader: Reader, slots: int) -> Frame:
    power_w, count, graded = _read_head(reader)
    beams: list[Beam] = []
    for _ in range(count):
        beams.append(reader.beam(_next_index(reader, beams), slots, graded))
    return Frame(power_w, tuple(beams))


def _next_index(reader: Reader, beams: list[Beam]) -> int:
    return (beams[-1].beam_index if beams else -1) + 1 + reader.number()


def put_edits(out: bytearray, base: Frame, frame: Frame, slots: int) -> None:
    before, after = ({beam.beam_index: beam for beam in f.beams} for f in (base, frame))
    indices = sorted(before.keys() | after.keys())
    graded = _put_head(out, frame, sum(before.get(i) != after.get(i) for i in indices))
    copied, last = 0, -1
    for index in indices:
        if before.get(index) == after.get(index):
            copied += 1
        else:
            action = _INSERT if index not in before else _REPLACE if index in after else _REMOVE
            put_number(out, 3 * copied + action)
            if action == _INSERT:
                put_number(out, index - last - 1)
            if action != _REMOVE:
                put_settings(out, after[index], slots, graded)
            copied = 0
        last = index if index in after else last


def read_edits(reader: Reader, base: Frame, slots: int) -> Frame:
    power_w, count, graded = _read_head(reader)
    beams: list[Beam] = []
    at = 0
    for _ in range(count):
        copied, action = divmod(reader.number(), 3)
        beams += base.beams[at : at + copied]
        at += copied + (action != _INSERT)
        if at > len(base.beams):
            raise invalid("an edit runs past the end of the base's frame")
        if action != _REMOVE:
            index = (
                _next_index(reader, beams) if action == _INSERT else base.beams[at - 1].beam_index
            )
            beams.append(reader.beam(index, slots, graded))
    beams += base.beams[at:]
    if any(a.beam_index >= b.beam_index for a, b in itertools.pairwise(beams)):
        raise invalid("an edit puts beams out of order")
    return Frame(power_w, tuple(beams))
