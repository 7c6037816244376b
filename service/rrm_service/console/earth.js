// Coastlines and the graticule.

import topology from "./land-50m.json" with { type: "json" };

/** TopoJSON arcs are running differences on an integer grid. */
const COASTS = topology.arcs.map((arc) => {
  const { scale, translate } = topology.transform;
  let [x, y] = [0, 0];
  return arc.map(([dx, dy]) => [(y += dy) * scale[1] + translate[1], (x += dx) * scale[0] + translate[0]]);
});

const steps = (from, to, step) => Array.from({ length: (to - from) / step + 1 }, (_, k) => from + k * step);
const GRATICULE = [
  ...steps(-75, 75, 15).map((latitude) => steps(-180, 180, 1).map((longitude) => [latitude, longitude])),
  ...steps(-180, 165, 15).map((longitude) => steps(-90, 90, 1).map((latitude) => [latitude, longitude])),
];

export function projectEarth({ project, limb }) {
  // One flat list of u, v for each layer, in which NaN lifts the pen.
  const flatten = (lines) => Float32Array.from(lines.flatMap((line) => [...line.flatMap((point) => project(...point)), NaN, NaN]));
  return { limb, layers: [[flatten(GRATICULE), "#e6eaee"], [flatten(COASTS), "#7d8893"]] };
}

export function drawEarth(context, view, { limb, layers }) {
  context.beginPath();
  context.arc(view.x(0), view.y(0), limb * view.scale, 0, 2 * Math.PI);
  context.fillStyle = "#fff";
  context.fill();
  for (const [points, colour] of layers) {
    context.beginPath();
    let [lastX, lastY] = [NaN, NaN];
    for (let k = 0; k < points.length; k += 2) {
      const x = view.x(points[k]), y = view.y(points[k + 1]);
      if (Math.abs(x - lastX) + Math.abs(y - lastY) < 2) continue;
      if (view.shows(x, y, 50) || view.shows(lastX, lastY, 50)) {
        if (Number.isNaN(lastX)) context.moveTo(x, y);
        else if (view.shows(lastX, lastY, 50)) context.lineTo(x, y);
        else context.moveTo(lastX, lastY), context.lineTo(x, y);
      }
      lastX = x;
      lastY = y;
    }
    context.strokeStyle = colour;
    context.stroke();
  }
}
