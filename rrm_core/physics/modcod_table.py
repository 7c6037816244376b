"""The DVB-S2 and DVB-S2X MODCODs.

Figures are from ETSI EN 302 307-1 table 13 and EN 302 307-2 tables 20a to 20c. Thresholds are ideal
Es/N0 on a linear AWGN channel. The efficiency of a VL-SNR mode includes its header and pilots, so
QPSK 2/9 is 0.424494 where ETSI prints 0.434841.
"""

from typing import NamedTuple

from rrm_core.model.scenario import Modcod


class StandardModcod(NamedTuple):
    name: str
    fecframe: str
    standard: str
    spectral_efficiency: float
    esn0_db: float
    kbch_bits: int
    pls_code: int  # 8 bits, pilots off
    xfecframe_slots: int | None  # units of 90 symbols; None for VL-SNR modes
    vlsnr_index: int | None = None
    spreading: int = 1

    def as_modcod(self) -> Modcod:
        return Modcod(
            name=self.name,
            fecframe=self.fecframe,
            spectral_efficiency=self.spectral_efficiency,
            esn0_db=self.esn0_db,
        )


STANDARD_MODCODS = (
    StandardModcod("QPSK 1/4", "normal", "S2", 0.490243, -2.35, 16008, 4, 360),
    StandardModcod("QPSK 1/3", "normal", "S2", 0.656448, -1.24, 21408, 8, 360),
    StandardModcod("QPSK 2/5", "normal", "S2", 0.789412, -0.30, 25728, 12, 360),
    StandardModcod("QPSK 1/2", "normal", "S2", 0.988858, 1.00, 32208, 16, 360),
    StandardModcod("QPSK 3/5", "normal", "S2", 1.188304, 2.23, 38688, 20, 360),
    StandardModcod("QPSK 2/3", "normal", "S2", 1.322253, 3.10, 43040, 24, 360),
    StandardModcod("QPSK 3/4", "normal", "S2", 1.487473, 4.03, 48408, 28, 360),
    StandardModcod("QPSK 4/5", "normal", "S2", 1.587196, 4.68, 51648, 32, 360),
    StandardModcod("QPSK 5/6", "normal", "S2", 1.654663, 5.18, 53840, 36, 360),
    StandardModcod("QPSK 8/9", "normal", "S2", 1.766451, 6.20, 57472, 40, 360),
    StandardModcod("QPSK 9/10", "normal", "S2", 1.788612, 6.42, 58192, 44, 360),
    StandardModcod("8PSK 3/5", "normal", "S2", 1.779991, 5.50, 38688, 48, 240),
    StandardModcod("8PSK 2/3", "normal", "S2", 1.980636, 6.62, 43040, 52, 240),
    StandardModcod("8PSK 3/4", "normal", "S2", 2.228124, 7.91, 48408, 56, 240),
    StandardModcod("8PSK 5/6", "normal", "S2", 2.478562, 9.35, 53840, 60, 240),
    StandardModcod("8PSK 8/9", "normal", "S2", 2.646012, 10.69, 57472, 64, 240),
    StandardModcod("8PSK 9/10", "normal", "S2", 2.679207, 10.98, 58192, 68, 240),
    StandardModcod("16APSK 2/3", "normal", "S2", 2.637201, 8.97, 43040, 72, 180),
    StandardModcod("16APSK 3/4", "normal", "S2", 2.966728, 10.21, 48408, 76, 180),
    StandardModcod("16APSK 4/5", "normal", "S2", 3.165623, 11.03, 51648, 80, 180),
    StandardModcod("16APSK 5/6", "normal", "S2", 3.300184, 11.61, 53840, 84, 180),
    StandardModcod("16APSK 8/9", "normal", "S2", 3.523143, 12.89, 57472, 88, 180),
    StandardModcod("16APSK 9/10", "normal", "S2", 3.567342, 13.13, 58192, 92, 180),
    StandardModcod("32APSK 3/4", "normal", "S2", 3.703295, 12.73, 48408, 96, 144),
    StandardModcod("32APSK 4/5", "normal", "S2", 3.951571, 13.64, 51648, 100, 144),
    StandardModcod("32APSK 5/6", "normal", "S2", 4.119540, 14.28, 53840, 104, 144),
    StandardModcod("32APSK 8/9", "normal", "S2", 4.397854, 15.69, 57472, 108, 144),
    StandardModcod("32APSK 9/10", "normal", "S2", 4.453027, 16.05, 58192, 112, 144),
    StandardModcod("QPSK 13/45", "normal", "S2X", 0.567805, -2.03, 18528, 132, 360),
    StandardModcod("QPSK 9/20", "normal", "S2X", 0.889135, 0.22, 28968, 134, 360),
    StandardModcod("QPSK 11/20", "normal", "S2X", 1.088581, 1.45, 35448, 136, 360),
    StandardModcod("8APSK 5/9-L", "normal", "S2X", 1.647211, 4.73, 35808, 138, 240),
    StandardModcod("8APSK 26/45-L", "normal", "S2X", 1.713601, 5.13, 37248, 140, 240),
    StandardModcod("8PSK 23/36", "normal", "S2X", 1.896173, 6.12, 41208, 142, 240),
    StandardModcod("8PSK 25/36", "normal", "S2X", 2.062148, 7.02, 44808, 144, 240),
    StandardModcod("8PSK 13/18", "normal", "S2X", 2.145136, 7.49, 46608, 146, 240),
    StandardModcod("16APSK 1/2-L", "normal", "S2X", 1.972253, 5.97, 32208, 148, 180),
    StandardModcod("16APSK 8/15-L", "normal", "S2X", 2.104850, 6.55, 34368, 150, 180),
    StandardModcod("16APSK 5/9-L", "normal", "S2X", 2.193247, 6.84, 35808, 152, 180),
    StandardModcod("16APSK 26/45", "normal", "S2X", 2.281645, 7.51, 37248, 154, 180),
    StandardModcod("16APSK 3/5", "normal", "S2X", 2.370043, 7.80, 38688, 156, 180),
    StandardModcod("16APSK 3/5-L", "normal", "S2X", 2.370043, 7.41, 38688, 158, 180),
    StandardModcod("16APSK 28/45", "normal", "S2X", 2.458441, 8.10, 40128, 160, 180),
    StandardModcod("16APSK 23/36", "normal", "S2X", 2.524739, 8.38, 41208, 162, 180),
    StandardModcod("16APSK 2/3-L", "normal", "S2X", 2.635236, 8.43, 43008, 164, 180),
    StandardModcod("16APSK 25/36", "normal", "S2X", 2.745734, 9.27, 44808, 166, 180),
    StandardModcod("16APSK 13/18", "normal", "S2X", 2.856231, 9.71, 46608, 168, 180),
    StandardModcod("16APSK 7/9", "normal", "S2X", 3.077225, 10.65, 50208, 170, 180),
    StandardModcod("16APSK 77/90", "normal", "S2X", 3.386618, 11.99, 55248, 172, 180),
    StandardModcod("32APSK 2/3-L", "normal", "S2X", 3.291954, 11.10, 43040, 174, 144),
    StandardModcod("32APSK 32/45", "normal", "S2X", 3.510192, 11.75, 45888, 178, 144),
    StandardModcod("32APSK 11/15", "normal", "S2X", 3.620536, 12.17, 47328, 180, 144),
    StandardModcod("32APSK 7/9", "normal", "S2X", 3.841226, 13.05, 50208, 182, 144),
    StandardModcod("64APSK 32/45-L", "normal", "S2X", 4.206428, 13.98, 45888, 184, 120),
    StandardModcod("64APSK 11/15", "normal", "S2X", 4.338659, 14.81, 47328, 186, 120),
    StandardModcod("64APSK 7/9", "normal", "S2X", 4.603122, 15.47, 50208, 190, 120),
    StandardModcod("64APSK 4/5", "normal", "S2X", 4.735354, 15.87, 51648, 194, 120),
    StandardModcod("64APSK 5/6", "normal", "S2X", 4.936639, 16.55, 53840, 198, 120),
    StandardModcod("128APSK 3/4", "normal", "S2X", 5.163248, 17.73, 48408, 200, 103),
    StandardModcod("128APSK 7/9", "normal", "S2X", 5.355556, 18.53, 50208, 202, 103),
    StandardModcod("256APSK 29/45-L", "normal", "S2X", 5.065690, 16.98, 41568, 204, 90),
    StandardModcod("256APSK 2/3-L", "normal", "S2X", 5.241514, 17.24, 43008, 206, 90),
    StandardModcod("256APSK 31/45-L", "normal", "S2X", 5.417338, 18.10, 44448, 208, 90),
    StandardModcod("256APSK 32/45", "normal", "S2X", 5.593162, 18.59, 45888, 210, 90),
    StandardModcod("256APSK 11/15-L", "normal", "S2X", 5.768987, 18.84, 47328, 212, 90),
    StandardModcod("256APSK 3/4", "normal", "S2X", 5.900855, 19.57, 48408, 214, 90),
    StandardModcod("QPSK 11/45", "short", "S2X", 0.453236, -2.50, 3792, 216, 90),
    StandardModcod("QPSK 4/15", "short", "S2X", 0.497192, -2.24, 4152, 218, 90),
    StandardModcod("QPSK 14/45", "short", "S2X", 0.585104, -1.46, 4872, 220, 90),
    StandardModcod("QPSK 7/15", "short", "S2X", 0.892796, 0.60, 7392, 222, 90),
    StandardModcod("QPSK 8/15", "short", "S2X", 1.024664, 1.45, 8472, 224, 90),
    StandardModcod("QPSK 32/45", "short", "S2X", 1.376313, 3.66, 11352, 226, 90),
    StandardModcod("8PSK 7/15", "short", "S2X", 1.331876, 3.83, 7392, 228, 60),
    StandardModcod("8PSK 8/15", "short", "S2X", 1.528597, 4.71, 8472, 230, 60),
    StandardModcod("8PSK 26/45", "short", "S2X", 1.659745, 5.52, 9192, 232, 60),
    StandardModcod("8PSK 32/45", "short", "S2X", 2.053188, 7.54, 11352, 234, 60),
    StandardModcod("16APSK 7/15", "short", "S2X", 1.766184, 5.99, 7392, 236, 45),
    StandardModcod("16APSK 8/15", "short", "S2X", 2.027053, 6.93, 8472, 238, 45),
    StandardModcod("16APSK 26/45", "short", "S2X", 2.200966, 7.66, 9192, 240, 45),
    StandardModcod("16APSK 3/5", "short", "S2X", 2.287923, 8.10, 9552, 242, 45),
    StandardModcod("16APSK 32/45", "short", "S2X", 2.722705, 9.81, 11352, 244, 45),
    StandardModcod("32APSK 2/3", "short", "S2X", 3.168769, 11.41, 10632, 246, 36),
    StandardModcod("32APSK 32/45", "short", "S2X", 3.384985, 12.18, 11352, 248, 36),
    StandardModcod("QPSK 2/9", "normal", "S2X", 0.424494, -2.85, 14208, 129, None, 0),
    StandardModcod("BPSK 1/5", "medium", "S2X", 0.167658, -6.85, 5660, 129, None, 1),
    StandardModcod("BPSK 11/45", "medium", "S2X", 0.230154, -5.50, 7740, 129, None, 2),
    StandardModcod("BPSK 1/3", "medium", "S2X", 0.316688, -4.00, 10620, 129, None, 3),
    StandardModcod("BPSK-S 1/5", "short", "S2X", 0.073073, -9.90, 2512, 129, None, 4),
    StandardModcod("BPSK-S 11/45", "short", "S2X", 0.111532, -8.30, 3792, 129, None, 5),
    StandardModcod("BPSK 1/5", "short", "S2X", 0.179312, -6.10, 3072, 131, None, 9),
    StandardModcod("BPSK 4/15", "short", "S2X", 0.244037, -4.90, 4152, 131, None, 10),
    StandardModcod("BPSK 1/3", "short", "S2X", 0.308762, -3.72, 5232, 131, None, 11),
)

# Format 5 spreads QPSK in the place of the VL-SNR modes (EN 302 307-2 tables E.8 and E.9). Units
# include the extra pilots. The standard gives no thresholds: these are derived, as the unspread
# ones less 10 log of the spreading.
SPREAD_MODCODS = tuple(
    StandardModcod(
        name,
        "normal",
        "S2X",
        (kbch - 80) / (90 * (units + 1)),
        esn0_db,
        kbch,
        code,
        units,
        None,
        spreading,
    )
    for name, esn0_db, kbch, code, units, spreading in (
        ("QPSK 1/4 x5", -9.34, 16008, 116, 1920, 5),
        ("QPSK 1/3 x5", -8.23, 21408, 120, 1920, 5),
        ("QPSK 2/5 x5", -7.29, 25728, 124, 1920, 5),
        ("QPSK 1/4 x2", -5.36, 16008, 128, 768, 2),
        ("QPSK 1/3 x2", -4.25, 21408, 252, 768, 2),
        ("QPSK 2/5 x2", -3.31, 25728, 188, 768, 2),
    )
)

# DVB-S2's short frames: Kbch by code rate (EN 302 307-1 table 5b). There is none at 9/10.
_SHORT_KBCH_BITS = {
    "1/4": 3072,
    "1/3": 5232,
    "2/5": 6312,
    "1/2": 7032,
    "3/5": 9552,
    "2/3": 10632,
    "3/4": 11712,
    "4/5": 12432,
    "5/6": 13152,
    "8/9": 14232,
}


def _short_twin(normal: StandardModcod) -> StandardModcod:
    """A quarter as long, with the size bit set. The standard allows it 0.2 to 0.3 dB more."""
    assert normal.xfecframe_slots is not None
    kbch_bits, slots = _SHORT_KBCH_BITS[normal.name.split()[1]], normal.xfecframe_slots // 4
    return normal._replace(
        fecframe="short",
        spectral_efficiency=(kbch_bits - 80) / (90 * (slots + 1)),
        esn0_db=round(normal.esn0_db + 0.3, 2),
        kbch_bits=kbch_bits,
        pls_code=normal.pls_code + 2,
        xfecframe_slots=slots,
    )


_SHORT_S2_MODCODS = tuple(
    _short_twin(mode)
    for mode in STANDARD_MODCODS
    if mode.standard == "S2" and not mode.name.endswith("9/10")
)

# Names repeat between FECFRAME sizes, so a MODCOD is the pair.
STANDARD_BY_KEY = {
    (mode.name, mode.fecframe): mode
    for mode in STANDARD_MODCODS + SPREAD_MODCODS + _SHORT_S2_MODCODS
}
