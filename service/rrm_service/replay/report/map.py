"""A map of one step's terminals, in SVG."""

import functools
from dataclasses import dataclass
from importlib import resources

import numpy as np
import orjson

from rrm_core.numeric import Bools, Floats
from rrm_service.replay.judging import Outcome, State
from rrm_service.replay.report.charts import AMBER, RED
from rrm_service.replay.report.markup import Markup, legend, tag

_WIDTH, _HEIGHT = 720, 440
_LEAST_SPAN_DEG, _BORDER = 8.0, 1.15
_MOST_NAMED = 500  # of the terminals off the air; a pointer over one shows its name
CAUSES = {
    State.LINK_FAILED: "link failed",
    State.UNSERVED: "left unserved",
    State.WAITING: "waiting for a plan",
}


@dataclass(frozen=True)
class _View:
    """Degrees to pixels, with the two scales equal at the centre."""

    latitude_deg: float
    longitude_deg: float
    pixels_per_deg: float

    @classmethod
    def of(cls, latitude_deg: Floats, longitude_deg: Floats) -> "_View":
        # Longitudes are taken from their mean direction, so the antimeridian splits nothing.
        mean_deg = float(np.angle(np.exp(1j * np.radians(longitude_deg)).sum(), deg=True))
        east_deg = _wrapped(longitude_deg - mean_deg)
        centre_deg = float(latitude_deg.min() + latitude_deg.max()) / 2
        width_deg = max(np.ptp(east_deg) * _narrowing(centre_deg), _LEAST_SPAN_DEG)
        height_deg = max(np.ptp(latitude_deg), _LEAST_SPAN_DEG)
        scale = min(_WIDTH / width_deg, _HEIGHT / height_deg) / _BORDER
        return cls(centre_deg, mean_deg + float(east_deg.min() + east_deg.max()) / 2, float(scale))

    def pixels(self, latitude_deg: Floats, longitude_deg: Floats) -> Floats:
        """(points, 2): from the left, and from the top."""
        east_deg = _wrapped(longitude_deg - self.longitude_deg) * _narrowing(self.latitude_deg)
        offsets_deg = np.column_stack([east_deg, self.latitude_deg - latitude_deg])
        return offsets_deg * self.pixels_per_deg + [_WIDTH / 2, _HEIGHT / 2]


def _wrapped(angle_deg: Floats) -> Floats:
    return (angle_deg + 180) % 360 - 180


def _narrowing(latitude_deg: float) -> float:
    return max(float(np.cos(np.radians(latitude_deg))), 0.2)


def step_map(outcome: Outcome) -> Markup:
    terminals, state = outcome.terminals, outcome.state
    in_view = terminals.present & (state != State.OUT_OF_VIEW)
    framed = in_view if in_view.any() else terminals.present
    if not framed.any():
        return tag("p", "No terminal was there.")
    view = _View.of(terminals["latitude_deg"][framed], terminals["longitude_deg"][framed])
    pixels = view.pixels(terminals["latitude_deg"], terminals["longitude_deg"])
    is_few = framed.sum() < 500
    layers: list[tuple[str, str, float, Bools]] = [
        ("in rain", "#9ccbf5", 13 if is_few else 9, outcome.is_in_rain),
        ("out of view, or idle", "#c4cad0", 3, terminals.present & ~outcome.wants_traffic),
        ("on the air", "#3d4b58", 4 if is_few else 2.2, state == State.ON_AIR),
        ("some links failed", AMBER, 6, state == State.DEGRADED),
        ("off the air", RED, 7, outcome.is_off_air),
    ]
    layers = [layer for layer in layers if layer[-1].any()]
    parts = [tag("path", d=_coasts(view), class_="coast")]
    parts += [_dots(pixels[rows], colour, size) for _, colour, size, rows in layers]
    for row in np.flatnonzero(outcome.is_off_air)[:_MOST_NAMED].tolist():
        x, y = pixels[row].round(1).tolist()
        name = tag("title", f"{terminals.ids[row]}: {CAUSES[State(state[row])]}")
        parts.append(tag("circle", name, cx=x, cy=y, r=5, fill="transparent"))
    picture = tag(
        "svg", *parts, viewBox=f"0 0 {_WIDTH} {_HEIGHT}", role="img", aria_label="Map", class_="map"
    )
    keys = legend((f"{name} ({rows.sum():,})", colour) for name, colour, _, rows in layers[::-1])
    return tag("figure", keys, picture, tag("figcaption", "Coastlines: Natural Earth."))


def _dots(pixels: Floats, colour: str, size: float) -> Markup:
    """One for each pixel, so that any number of terminals makes a small page."""
    spots = np.unique(pixels[_is_shown(pixels)].round().astype(int), axis=0).tolist()
    path = "".join(f"M{x} {y}h0" for x, y in spots)
    return tag("path", d=path, stroke=colour, stroke_width=size, stroke_linecap="round")


def _is_shown(pixels: Floats) -> Bools:
    margin = 40
    return np.asarray(((pixels > -margin) & (pixels < [_WIDTH + margin, _HEIGHT + margin])).all(1))


def _coasts(view: _View) -> str:
    """As an SVG path."""
    longitude_deg, latitude_deg, starts_a_coast = _coastlines()
    pixels = view.pixels(latitude_deg, longitude_deg)
    is_shown, moves = _is_shown(pixels), np.diff(pixels.round(), axis=0, prepend=0)
    goes_round_the_world = np.abs(moves[:, 0]) > _WIDTH / 4
    lifts_the_pen = starts_a_coast | ~np.roll(is_shown, 1) | goes_round_the_world
    drawn = is_shown & (lifts_the_pen | moves.any(axis=1))
    points = zip(lifts_the_pen[drawn].tolist(), pixels[drawn].tolist(), strict=True)
    return "".join(f"{'M' if is_lifted else 'L'}{x:.1f} {y:.1f}" for is_lifted, (x, y) in points)


@functools.cache
def _coastlines() -> tuple[Floats, Floats, Bools]:
    """The console's. TopoJSON has running differences on an integer grid."""
    topology = orjson.loads((resources.files("rrm_service") / "console/land-50m.json").read_bytes())
    arcs = [np.cumsum(arc, axis=0) for arc in topology["arcs"]]
    scale, origin = (topology["transform"][name] for name in ("scale", "translate"))
    longitude_deg, latitude_deg = (np.vstack(arcs) * scale + origin).T
    return longitude_deg, latitude_deg, np.concatenate([np.arange(len(arc)) == 0 for arc in arcs])
