// The map's four layers. Playing the frames redraws only the beams.

import { byId } from "./dom.js";
import { drawEarth, projectEarth } from "./earth.js";
import { drawGrid, projectGrid } from "./grid.js";
import { drawMarks, NEW_BEAM_COLOUR, projectMarks } from "./marks.js";
import { beamRadii, satelliteView } from "./projection.js";
import { View } from "./view.js";

const UNPLANNED_PIXEL = 0xff6d6155;
const UNSERVED_PIXEL = 0xff002fc4;

export class PlanMap {
  /** While it is set, a click gives it the place on the ground, or null, and picks no user. */
  onPlace = null;
  /** The same, for the clicks that `onPlace` does not take. */
  onGround = null;
  #seen = null;
  #earth = null;
  #grid = [];
  #points = [];
  #pixels = [];
  #order = [];
  #marks = [];
  #beams = [];
  #newBeams = new Set();
  #radii = [0, 0];
  #picked = null;
  #stale = new Set();
  #layers = {
    earth: (context) => this.#earth && drawEarth(context, this.view, this.#earth),
    grid: (context) => drawGrid(context, this.view, this.#grid),
    users: (context) => this.#drawUsers(context),
    beams: (context) => {
      if (this.#earth) this.#drawBeams(context);
      drawMarks(context, this.view, this.#marks);
    },
  };

  constructor(onPick) {
    this.view = new View(byId("map"), {
      onChange: () => this.#redraw("earth", "grid", "users", "beams"),
      onFit: () => this.fit(),
      onPick: (x, y, reach) => {
        const onPlace = this.onPlace ?? this.onGround;
        if (onPlace) return onPlace(this.#seen.ground(...this.view.directionAt(x, y)));
        const row = this.#nearestUser(x, y, reach);
        if (row >= 0) onPick(row);
      },
    });
    // A notice or a longer legend takes room, and must not cut off a view that was fitted.
    new ResizeObserver(() => (this.view.moved ? this.#measure() : this.fit())).observe(byId("map"));
  }

  /** An orbit that has not been planned gives no position, and so an empty map. */
  show({ satellite, payload }, users) {
    const seen = (this.#seen = Number.isFinite(satellite.longitude_deg) ? satelliteView(satellite) : null);
    this.#earth = seen && projectEarth(seen);
    this.#points = seen ? users.map((user) => seen.project(user.latitude_deg, user.longitude_deg, user.altitude_m)) : [];
    [this.#radii, this.#beams, this.#marks, this.#picked] = [beamRadii(payload.array ?? {}), [], [], null];
    this.colour(new Uint32Array(this.#points.length).fill(UNPLANNED_PIXEL));
    this.#measure();
  }

  get usersBehindHorizon() {
    return this.#points.filter(([u]) => Number.isNaN(u)).length;
  }

  /** Users of a higher `urgency` are drawn over the others, so that a crowd cannot hide them. */
  colour(pixels, urgency = null) {
    this.#pixels = pixels;
    this.#order = Uint32Array.from(this.#points.keys()).filter((row) => !Number.isNaN(this.#points[row][0]));
    if (urgency) this.#order.sort((a, b) => urgency[a] - urgency[b]);
    this.#redraw("users");
  }

  /** A grid of places with their `colours`, or null for none. */
  shade(grid) {
    this.#grid = grid ? projectGrid(this.#seen, grid) : [];
    byId("grid").hidden = !grid; // blending even an empty layer slows panning
    this.#redraw("grid");
  }

  mark(places, newBeams = new Set()) {
    [this.#marks, this.#newBeams] = [this.#seen ? projectMarks(this.#seen, places) : [], newBeams];
    this.#redraw("beams");
  }

  zoomTo(area) {
    const [{ centre, outline }] = projectMarks(this.#seen, [area]), [u, v] = centre;
    const reach = 1.3 * Math.max(3 * this.#radii[0], ...outline.map(([a, b]) => Math.hypot(a - u, b - v) || 0));
    if (Number.isNaN(u)) return;
    this.view.fit(u - reach, v - reach, u + reach, v + reach);
    this.view.moved = true;
  }

  light(beams) {
    this.#beams = beams;
    this.#redraw("beams");
  }

  /** Rings a user, and stresses its own beam and those that disturb it. */
  pick(row, own = null, interferers = []) {
    const point = this.#points[row];
    this.#picked = { point, own, interferers };
    if (!Number.isNaN(point[0]) && !this.view.shows(this.view.x(point[0]), this.view.y(point[1]), 0)) {
      [this.view.u, this.view.v] = point;
    }
    this.view.onChange();
  }

  fit() {
    this.#measure();
    if (!this.#earth) return;
    const { limb } = this.#earth;
    const seen = this.#points.filter(([u]) => !Number.isNaN(u));
    const margin = Math.min(3 * this.#radii[0] || Infinity, limb / 8);
    // With most users out of sight, the whole Earth says more than a sliver of its limb.
    const whole = !seen.length || 2 * seen.length < this.#points.length;
    const edge = (axis, side) => seen.reduce((most, point) => Math.max(most, side * point[axis] + margin), -1);
    const bounded = (axis, side) => side * (whole ? limb : Math.min(edge(axis, side), limb));
    this.view.fit(bounded(0, -1), bounded(1, -1), bounded(0, 1), bounded(1, 1));
  }

  #measure() {
    [this.view.width, this.view.height] = [byId("map").clientWidth, byId("map").clientHeight];
    this.view.onChange();
  }

  #nearestUser(x, y, reach) {
    let nearest = -1;
    this.#points.forEach(([u, v], row) => {
      const distance = Math.hypot(this.view.x(u) - x, this.view.y(v) - y);
      if (distance < reach) [nearest, reach] = [row, distance];
    });
    return nearest;
  }

  #redraw(...names) {
    if (!this.#stale.size) requestAnimationFrame(() => this.#paint());
    for (const name of names) this.#stale.add(name);
  }

  #paint() {
    for (const name of this.#stale) {
      const canvas = byId(name);
      canvas.width = Math.max(1, this.view.width * devicePixelRatio);
      canvas.height = Math.max(1, this.view.height * devicePixelRatio);
      const context = canvas.getContext("2d");
      context.scale(devicePixelRatio, devicePixelRatio);
      this.#layers[name](context);
    }
    this.#stale.clear();
  }

  /** Written straight into pixels: a path for each of 40,000 users would not keep up. */
  #drawUsers(context) {
    const { view } = this, { width, height } = context.canvas;
    const image = context.createImageData(width, height), out = new Uint32Array(image.data.buffer);
    const roomy = this.#points.length < 2000 || view.scale > 20_000;
    const half = Math.round((roomy ? 2 : 1) * devicePixelRatio);
    for (const row of this.#order) {
      const x = Math.round(view.x(this.#points[row][0]) * devicePixelRatio);
      const y = Math.round(view.y(this.#points[row][1]) * devicePixelRatio);
      const pixel = this.#pixels[row], reach = pixel ? half : half + 1;
      if (!(x >= reach && y >= reach && x < width - reach && y < height - reach)) continue;
      for (let dy = -reach; dy <= reach; dy++) {
        for (let dx = -reach; dx <= reach; dx++) {
          // The unserved differ in shape, not only in colour.
          if (pixel || Math.abs(dx) === Math.abs(dy)) out[(y + dy) * width + x + dx] = pixel || UNSERVED_PIXEL;
        }
      }
    }
    context.putImageData(image, 0, 0);
  }

  #drawBeams(context) {
    const { view } = this, [across, up] = this.#radii.map((radius) => radius * view.scale);
    const outline = (beams, colour, width, dash = []) => {
      Object.assign(context, { strokeStyle: colour, lineWidth: width }).setLineDash(dash);
      for (const { u, v } of beams) {
        if (!view.shows(view.x(u), view.y(v), across + up)) continue;
        context.beginPath();
        context.ellipse(view.x(u), view.y(v), across, up, 0, 0, 2 * Math.PI);
        context.stroke();
      }
    };
    outline(this.#beams, "#ffffffb0", 2.5); // a halo, so that they show on dark crowds too
    outline(this.#beams, "#17212bb0", 1);
    outline(this.#beams.filter((beam) => this.#newBeams.has(beam)), NEW_BEAM_COLOUR, 2.5);
    if (!this.#picked) return;
    const { point, own, interferers } = this.#picked;
    const among = (wanted) => this.#beams.filter((beam) => wanted.includes(beam));
    outline(among(interferers), "#17212b", 2.5, [5, 3]);
    outline(among([own]), "#0b5cad", 3);
    context.beginPath();
    context.arc(view.x(point[0]), view.y(point[1]), 6, 0, 2 * Math.PI);
    Object.assign(context, { strokeStyle: "#000", lineWidth: 2 }).stroke();
  }
}
