"""Geometry, the antenna, its beam table, the link budget, MODCODs and framing."""

from rrm_core.physics.footprints import beam_footprints
from rrm_core.physics.geometry import ground_point, look
from rrm_core.physics.lattice import Lattice, build_lattice, lattice_fingerprint
from rrm_core.physics.lobes import AntennaFigures, Lobe, describe_antenna
from rrm_core.physics.modcod_table import STANDARD_BY_KEY
from rrm_core.physics.modcods import Ladder, build_ladder, grant_rates_bps, user_rates_bps
from rrm_core.physics.orbits.frames import POLAR_MOTION_RAD, InertialFrame, Motions, to_earth_fixed
from rrm_core.physics.orbits.mean_elements import elements_epoch
from rrm_core.physics.orbits.time_scales import TIME_SCALES, in_utc, is_in_leap_second
from rrm_core.physics.orbits.track import track_of, with_track
from rrm_core.physics.scene import SPEED_OF_LIGHT_M_S, Scene, locate

__all__ = [
    "POLAR_MOTION_RAD",
    "SPEED_OF_LIGHT_M_S",
    "STANDARD_BY_KEY",
    "TIME_SCALES",
    "AntennaFigures",
    "InertialFrame",
    "Ladder",
    "Lattice",
    "Lobe",
    "Motions",
    "Scene",
    "beam_footprints",
    "build_ladder",
    "build_lattice",
    "describe_antenna",
    "elements_epoch",
    "grant_rates_bps",
    "ground_point",
    "in_utc",
    "is_in_leap_second",
    "lattice_fingerprint",
    "locate",
    "look",
    "to_earth_fixed",
    "track_of",
    "user_rates_bps",
    "with_track",
]
