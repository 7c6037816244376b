"""The table's smallest parts as octets: numbers, MODCODs and a beam's power and segments."""

import struct
from typing import Any

from rrm_core.model.errors import InputError
from rrm_core.physics.modcod_table import STANDARD_MODCODS
from rrm_core.telecommand.table import (
    MAX_MODULATOR,
    MAX_POWER_STEPS,
    MAX_TABLE_SEGMENTS,
    MODCOD_BY_CODE,
    SPREAD_CODES,
    TRANSPARENT_FORMAT,
    Beam,
    Segment,
)

_VLSNR_CODES = frozenset(mode.pls_code for mode in STANDARD_MODCODS if mode.vlsnr_index is not None)
_SEGMENT_LIST, _SIGNALLING = 0xFF, 0xFD  # no MODCOD has these PLS codes with pilots off


class TelecommandError(InputError):
    """Packets that do not make a whole, sound upload."""


def invalid(cause: str) -> TelecommandError:
    return TelecommandError("packets", f"the table that they carry is not valid: {cause}")


def put_number(out: bytearray, value: int) -> None:
    """Seven bits to an octet, lowest first; the top bit says that more follow."""
    while value >= 0x80:
        out.append(value & 0x7F | 0x80)
        value >>= 7
    out.append(value)


def put_settings(out: bytearray, beam: Beam, slots: int, graded: bool) -> None:
    """Everything about a beam but its index. Powers are sent only in a `graded` frame."""
    if graded:
        put_number(out, beam.power_steps)
    if beam.modulator is not None:
        put_number(out, beam.modulator)
        return
    if beam.signalling:
        out.append(_SIGNALLING)
        put_number(out, beam.signalling.first_slot)
        put_number(out, beam.signalling.slot_count)
        _put_modcod(out, beam.signalling)
    whole = bool(beam.segments) and beam.segments[0].slot_count == slots
    if not whole:
        out.append(_SEGMENT_LIST)
        put_number(out, len(beam.segments))
    end = 0
    for segment in beam.segments:
        first_slot, slot_count = segment.first_slot, segment.slot_count
        if not whole:
            put_number(out, 2 * slot_count + (first_slot > end))
            if first_slot > end:
                put_number(out, first_slot - end)
        _put_modcod(out, segment)
        end = first_slot + slot_count


def _put_modcod(out: bytearray, segment: Segment) -> None:
    out.append(segment.pls_code)
    if segment.vlsnr_index is not None:
        out.append(segment.vlsnr_index)
    if segment.plframes is not None:
        put_number(out, segment.plframes)


class Reader:
    def __init__(self, octets: bytes) -> None:
        self._octets, self._at, self._segments = octets, 0, 0
        self.version, self.whole_frames = 1, False

    @property
    def finished(self) -> bool:
        return self._at == len(self._octets)

    def take(self, count: int) -> bytes:
        self._at += count
        if self._at > len(self._octets):
            raise invalid("it ends too soon")
        return self._octets[self._at - count : self._at]

    def unpack(self, layout: struct.Struct) -> tuple[Any, ...]:
        return layout.unpack(self.take(layout.size))

    def number(self) -> int:
        value = 0
        for shift in range(0, 28, 7):
            (octet,) = self.take(1)
            value |= (octet & 0x7F) << shift
            if octet < 0x80:
                return value
        raise invalid("a number is longer than four octets")

    def beam(self, beam_index: int, slots: int, graded: bool) -> Beam:
        steps = self.number() if graded else 0
        if steps > MAX_POWER_STEPS:
            raise invalid(f"beam {beam_index} has a power out of range")
        if self.version == TRANSPARENT_FORMAT:
            if (modulator := self.number()) > MAX_MODULATOR:
                raise invalid(f"beam {beam_index} has a modulator out of range")
            return Beam(beam_index, steps, (), modulator=modulator)
        (code,) = self.take(1)
        if code != _SIGNALLING or self.version < 3:
            return Beam(beam_index, steps, self._segments_of(beam_index, slots, code))
        signalling = self._segment(self.number(), self.number(), self.take(1)[0])
        segments = self._segments_of(beam_index, slots, self.take(1)[0])
        start, end = signalling.first_slot, signalling.first_slot + signalling.slot_count
        overlaps = (s.first_slot < end and start < s.first_slot + s.slot_count for s in segments)
        if not start < end <= slots or any(overlaps):
            raise invalid(f"the signalling of beam {beam_index} does not fit beside its segments")
        return Beam(beam_index, steps, segments, signalling=signalling)

    def _segments_of(self, beam_index: int, slots: int, code: int) -> tuple[Segment, ...]:
        if code != _SEGMENT_LIST:
            return (self._segment(0, slots, code),)
        segments, end = [], 0
        for _ in range(self.number()):
            slot_count, after_idle = divmod(self.number(), 2)
            first_slot = end + (self.number() if after_idle else 0)
            end = first_slot + slot_count
            if slot_count == 0 or end > slots:
                raise invalid(f"a segment of beam {beam_index} does not fit its frame")
            segments.append(self._segment(first_slot, slot_count, self.take(1)[0]))
        if not segments and self.version == 1:
            raise invalid(f"beam {beam_index} has no segment")
        return tuple(segments)

    def _segment(self, first_slot: int, slot_count: int, pls_code: int) -> Segment:
        vlsnr_index = self.take(1)[0] if pls_code in _VLSNR_CODES else None
        if (pls_code, vlsnr_index) not in MODCOD_BY_CODE or (
            self.version == 1 and pls_code in SPREAD_CODES
        ):
            raise invalid(f"no MODCOD has PLS code {pls_code} and VL-SNR index {vlsnr_index}")
        self._segments += 1
        if self._segments > MAX_TABLE_SEGMENTS:
            raise invalid(f"it has more than {MAX_TABLE_SEGMENTS:,} segments")
        plframes = self.number() if self.whole_frames else None
        if plframes == 0:
            raise invalid("a segment has no physical-layer frame")
        return Segment(first_slot, slot_count, pls_code, vlsnr_index, plframes)
