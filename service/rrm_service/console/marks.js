// Places and circles on the ground, drawn over the users and the beams.

import { circlePoints } from "./projection.js";

export const NEW_BEAM_COLOUR = "#008a5e";
// Each kind differs in its line or its sign too, not only in colour.
export const MARKS = {
  logon: { name: "logon area", key: "◌", colour: "#00756b", dash: [2, 4] },
  dark: { name: "hears no signalling", key: "?", colour: "#00756b", sign: "?" },
  site: { name: "protected site", key: "▲", colour: "#a3148c", sign: "▲" },
  quote: { name: "place quoted", key: "◆", colour: "#17212b", sign: "◆" },
  short: { name: "short of capacity", key: "◯", colour: "#b3001b", dash: [9, 4] },
  rain: { name: "rain", key: "●", colour: "#5b3fc4", dash: [], fill: "#5b3fc438" },
};
// A smaller circle would be lost among the users.
const LEAST_RADIUS_PIXELS = 7;

export function projectMarks({ project }, places) {
  return places.map((place) => ({
    ...MARKS[place.kind],
    centre: project(place.latitude_deg, place.longitude_deg),
    outline: place.radius_m ? circlePoints(place, place.radius_m > 3e5 ? 180 : 24).map((point) => project(...point)) : [],
  }));
}

export function drawMarks(context, view, marks) {
  Object.assign(context, { font: "bold 16px sans-serif", textAlign: "center", textBaseline: "middle" });
  for (const { centre, outline, colour, dash, fill, sign } of marks) {
    const [x, y] = [view.x(centre[0]), view.y(centre[1])];
    Object.assign(context, { strokeStyle: "#fff", lineWidth: 4, fillStyle: fill ?? colour }).setLineDash([]);
    if (sign) {
      context.strokeText(sign, x, y);
      context.fillText(sign, x, y);
      continue;
    }
    const points = outline.map(([u, v]) => [view.x(u), view.y(v)]);
    context.beginPath();
    if (points.every(([a, b]) => Math.hypot(a - x, b - y) < LEAST_RADIUS_PIXELS)) context.arc(x, y, LEAST_RADIUS_PIXELS, 0, 2 * Math.PI);
    // The pen is lifted behind the horizon.
    else points.forEach((point, k) => (k && !Number.isNaN(points[k - 1][0]) ? context.lineTo(...point) : context.moveTo(...point)));
    if (fill) context.fill();
    context.stroke();
    Object.assign(context, { strokeStyle: colour, lineWidth: 2 }).setLineDash(dash);
    context.stroke();
  }
}
