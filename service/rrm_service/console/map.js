// The map's three layers. Playing the frames redraws only the beams.

import { byId } from "./dom.js";
import { drawEarth, projectEarth } from "./earth.js";
import { beamRadii, satelliteView } from "./projection.js";
import { View } from "./view.js";

const UNPLANNED_PIXEL = 0xff6d6155;
const UNSERVED_PIXEL = 0xff002fc4;

export class PlanMap {
  #earth = null;
  #points = [];
  #pixels = [];
  #beams = [];
  #radii = [0, 0];
  #picked = null;
  #stale = new Set();
  #layers = {
    earth: (context) => this.#earth && drawEarth(context, this.view, this.#earth),
    users: (context) => this.#drawUsers(context),
    beams: (context) => this.#earth && this.#drawBeams(context),
  };

  constructor(onPick) {
    this.view = new View(byId("map"), {
      onChange: () => this.#redraw("earth", "users", "beams"),
      onFit: () => this.fit(),
      onPick: (x, y, reach) => {
        const row = this.#nearestUser(x, y, reach);
        if (row >= 0) onPick(row);
      },
    });
    new ResizeObserver(() => this.#measure()).observe(byId("map"));
  }

  show({ satellite, payload }, users) {
    const seen = satelliteView(satellite);
    this.#earth = projectEarth(seen);
    this.#points = users.map((user) => seen.project(user.latitude_deg, user.longitude_deg, user.altitude_m));
    this.#pixels = new Uint32Array(users.length).fill(UNPLANNED_PIXEL);
    [this.#radii, this.#beams, this.#picked] = [beamRadii(payload.array), [], null];
    this.#measure();
    this.fit();
  }

  colour(pixels) {
    this.#pixels = pixels;
    this.#redraw("users");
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
    const { limb } = this.#earth;
    const seen = this.#points.filter(([u]) => !Number.isNaN(u));
    const margin = Math.min(3 * this.#radii[0], limb / 8);
    const edge = (axis, side) => seen.reduce((most, point) => Math.max(most, side * point[axis] + margin), -1);
    const bounded = (axis, side) => side * (seen.length ? Math.min(edge(axis, side), limb) : limb);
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
    for (let row = 0; row < this.#points.length; row++) {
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
    if (!this.#picked) return;
    const { point, own, interferers } = this.#picked;
    const among = (wanted) => this.#beams.filter((beam) => wanted.includes(beam));
    outline(among(interferers), "#d55e00", 2.5, [5, 3]);
    outline(among([own]), "#0b5cad", 3);
    context.beginPath();
    context.arc(view.x(point[0]), view.y(point[1]), 6, 0, 2 * Math.PI);
    Object.assign(context, { strokeStyle: "#000", lineWidth: 2 }).stroke();
  }
}
