"""A table as octets, whole or as its difference from a base."""

import hashlib
import math
import struct
import zlib
from dataclasses import replace

from rrm_core.model.errors import PlanError
from rrm_core.model.validation import MAX_FRAMES
from rrm_core.physics.lattice import MAX_LATTICE_BEAMS
from rrm_core.telecommand.fields import Reader, TelecommandError, invalid
from rrm_core.telecommand.frames import put_edits, put_frame, read_edits, read_frame
from rrm_core.telecommand.table import (
    LATEST_ACTIVATION_US,
    MAX_TABLE_BEAMS,
    TRANSPARENT_FORMAT,
    Frame,
    Table,
    Timing,
)

_VERSIONS = (1, 2, 3, TRANSPARENT_FORMAT)
_MAGIC = b"BHPT"
_ID_OCTETS = 16
_IS_DIFFERENCE, _HAS_ACTIVATION, _WHOLE_FRAMES = 1, 2, 4
_START = struct.Struct(">4sB")
_IDENTITY = struct.Struct(">B16s8sQ")
_TIMING = struct.Struct(">dHHIBHI")
_CARRIER = struct.Struct(">dB")
_POLARISATIONS = ("rhcp", "lhcp")
_MOST_CARRIERS = 16
_BASE = struct.Struct(">16sII")
_CHECKSUM = struct.Struct(">I")


def _numbered(table: Table) -> tuple[Frame, ...]:
    """With each beam's index and carrier as the one number that is sent."""
    count = len(table.carriers)
    if count < 2:
        return table.frames
    return tuple(
        frame._replace(
            beams=tuple(
                b._replace(beam_index=b.beam_index * count + b.carrier, carrier=0)
                for b in frame.beams
            )
        )
        for frame in table.frames
    )


def _with_carriers(frame: Frame, count: int) -> Frame:
    if count < 2:
        return frame
    return frame._replace(
        beams=tuple(
            b._replace(beam_index=b.beam_index // count, carrier=b.beam_index % count)
            for b in frame.beams
        )
    )


def _frames_octets(table: Table) -> bytes:
    out = bytearray()
    for frame in _numbered(table):
        put_frame(out, frame, table.timing.slots_per_frame)
    return bytes(out)


def encode_table(table: Table, base: Table | None = None) -> bytes:
    flags = _IS_DIFFERENCE * (base is not None) + _HAS_ACTIVATION * (
        table.activation_us is not None
    )
    flags, version = flags + _WHOLE_FRAMES * table.whole_frames, table.format_version
    out = bytearray(_START.pack(_MAGIC, version))
    out += _IDENTITY.pack(flags, table.plan_id, table.lattice_fingerprint, table.activation_us or 0)
    out += _TIMING.pack(*table.timing)
    if version > 1:
        out.append(len(table.carriers))
        for frequency_hz, polarisation in table.carriers:
            out += _CARRIER.pack(frequency_hz, _POLARISATIONS.index(polarisation))
    if base is None:
        out += _frames_octets(table)
    else:
        if not can_differ(base, table):
            raise PlanError(
                "previous_plan",
                "has another lattice or timing, or other carriers or processing; send the whole "
                "table",
            )
        checks = (zlib.crc32(_frames_octets(each)) for each in (base, table))
        out += _BASE.pack(base.plan_id, *checks)
        for before, after in zip(_numbered(base), _numbered(table), strict=True):
            put_edits(out, before, after, table.timing.slots_per_frame)
    return bytes(out + _CHECKSUM.pack(zlib.crc32(out)))


def table_id(table: Table) -> bytes:
    """A digest of what the payload does, whichever plan the table came from and when it starts."""
    content = replace(table, plan_id=bytes(_ID_OCTETS), activation_us=None)
    return hashlib.sha256(encode_table(content)).digest()[:_ID_OCTETS]


def can_differ(base: Table, table: Table) -> bool:
    """Whether a difference can lead from one to the other."""
    return _setting(base) == _setting(table)


def decode_table(octets: bytes, base: Table | None = None) -> Table:
    reader = Reader(octets[: -_CHECKSUM.size])
    magic, version = reader.unpack(_START)
    if magic != _MAGIC:
        raise invalid("it does not start with BHPT")
    if version not in _VERSIONS:
        raise invalid(f"its format version is {version}, and this release reads 1 to 4")
    if _CHECKSUM.pack(zlib.crc32(octets[: -_CHECKSUM.size])) != octets[-_CHECKSUM.size :]:
        raise invalid("it is damaged: its checksum does not match")
    flags, plan_id, fingerprint, activation_us = reader.unpack(_IDENTITY)
    is_transparent = version == TRANSPARENT_FORMAT
    known = _IS_DIFFERENCE | _HAS_ACTIVATION | _WHOLE_FRAMES * (version in (2, 3))
    if flags > known or activation_us > LATEST_ACTIVATION_US:
        raise invalid("its flags or its activation time are out of range")
    timing, base_id, expected = _read_timing(reader), None, None
    reader.version, reader.whole_frames = version, bool(flags & _WHOLE_FRAMES)
    carriers, before = _read_carriers(reader) if version > 1 else (), None
    if flags & _IS_DIFFERENCE:
        base_id, base_check, expected = reader.unpack(_BASE)
        setting = fingerprint, timing, carriers, is_transparent
        before = _numbered(_fitting_base(base, base_id, base_check, setting))
    frames: list[Frame] = []
    lit, slots = 0, timing.slots_per_frame
    for index in range(timing.frames):
        frame = read_edits(reader, before[index], slots) if before else read_frame(reader, slots)
        frame = _with_carriers(frame, len(carriers))
        lit += len(frame.beams)
        # A lattice's size is limited by an estimate, which its true size can pass a little.
        if lit > MAX_TABLE_BEAMS or (
            frame.beams and frame.beams[-1].beam_index > 2 * MAX_LATTICE_BEAMS
        ):
            raise invalid("it has too many beams, or a beam index beyond any lattice")
        frames.append(frame)
    if not reader.finished:
        raise invalid("octets follow its last frame")
    activation_us = activation_us if flags & _HAS_ACTIVATION else None
    bare = (not (beam.segments or beam.signalling) for frame in frames for beam in frame.beams)
    has_idle_beams = version == 3 and any(bare)
    table = Table(
        plan_id,
        fingerprint,
        activation_us,
        timing,
        tuple(frames),
        base_id,
        carriers,
        has_idle_beams,
        is_transparent,
    )
    if expected is not None and zlib.crc32(_frames_octets(table)) != expected:
        raise invalid("applying the difference does not give the table that it promises")
    if is_transparent:
        _check_switching(table)
    return table


def _check_switching(table: Table) -> None:
    for index, frame in enumerate(table.frames):
        if len({beam.modulator for beam in frame.beams}) < len(frame.beams):
            raise invalid(f"a modulator feeds two beams in frame {index}")
    if table.plan_id != table_id(table):
        raise invalid("its id is not the digest of its content")


def _setting(table: Table) -> tuple[object, ...]:
    """What a difference cannot change."""
    return table.lattice_fingerprint, table.timing, table.carriers, table.is_transparent


def _read_carriers(reader: Reader) -> tuple[tuple[float, str], ...]:
    rows = [reader.unpack(_CARRIER) for _ in range(reader.take(1)[0])]
    if len(rows) > _MOST_CARRIERS or not all(0 < hz < math.inf and hand < 2 for hz, hand in rows):
        raise invalid("its carriers are out of range")
    return tuple((frequency_hz, _POLARISATIONS[hand]) for frequency_hz, hand in rows)


def _read_timing(reader: Reader) -> Timing:
    timing = Timing(*reader.unpack(_TIMING))
    if not (
        0 < timing.symbol_rate_baud < math.inf
        and 0 < timing.frames <= MAX_FRAMES
        and min(timing.slots_per_frame, timing.symbols_per_slot) > 0
        and timing.format_5 in (0, 1)
    ):
        raise invalid("its timing is out of range")
    return timing


def _fitting_base(
    base: Table | None, plan_id: bytes, check: int, setting: tuple[object, ...]
) -> Table:
    start = f"they carry a difference from plan {plan_id.hex()}"
    if base is None:
        raise TelecommandError(
            "packets", f"{start}, and that base is missing; send previous_plan or previous_packets"
        )
    if base.plan_id != plan_id:
        raise TelecommandError(
            "packets", f"{start}, but the base given is plan {base.plan_id.hex()}"
        )
    if _setting(base) != setting or zlib.crc32(_frames_octets(base)) != check:
        raise TelecommandError(
            "packets", f"{start}, but the base given has that id and other content"
        )
    return base
