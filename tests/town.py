"""A system so small that its plans can be worked out by hand."""

from dataclasses import replace

from benchmarks.inputs import default_scenario
from rrm_core import Superframe

# One beam, at the best MODCOD, for users that are all in one town.
TOWN = replace(default_scenario(max_active_beams=1), superframe=Superframe(frames=4))
ALL_BPS = 500e6 * 5.900855
