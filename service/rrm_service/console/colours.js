// Users' colours, on viridis (van der Walt and Smith, CC0), which colour-blind readers can follow.

import { decibels, rate } from "./words.js";

// Its palest tenth is left off, since it would vanish on white.
const STOPS = [[68, 1, 84], [65, 68, 135], [42, 120, 142], [34, 168, 132], [122, 209, 81], [210, 226, 27]];
export const RAMP = `linear-gradient(to right, ${STOPS.map((stop) => `rgb(${stop})`)})`;

/** A canvas pixel for a position from 0 to 1. */
function pixel(position) {
  const at = Math.min(Math.max(position, 0), 0.9999) * (STOPS.length - 1);
  const [from, to] = [STOPS[Math.floor(at)], STOPS[Math.floor(at) + 1]];
  const [red, green, blue] = from.map((part, k) => part + (to[k] - part) * (at % 1));
  return (255 << 24) | (blue << 16) | (green << 8) | red;
}

function leastSnirs(plan) {
  const least = new Map();
  for (const { segments } of plan.frames.flatMap((frame) => frame.beams)) {
    for (const { id, snir_db } of segments.flatMap((segment) => segment.users)) {
      least.set(id, Math.min(snir_db, least.get(id) ?? Infinity));
    }
  }
  return plan.users.map((user) => least.get(user.id) ?? NaN);
}

/** Each user's pixel, 0 if it is unserved, and the scale's ends: the 2nd and 98th percentiles. */
export function colourUsers(plan, by) {
  const values = by === "rate" ? plan.users.map((user) => Math.log10(user.rate_bps)) : leastSnirs(plan);
  const sorted = Float64Array.from(values.filter(Number.isFinite)).sort();
  const ends = [0.02, 0.98].map((part) => sorted[Math.floor(part * sorted.length)] ?? 0);
  const position = (value) => (ends[1] - ends[0] > 1e-6 ? (value - ends[0]) / (ends[1] - ends[0]) : 0.5);
  return {
    pixels: Uint32Array.from(values, (value) => (Number.isFinite(value) ? pixel(position(value)) : 0)),
    labels: ends.map((end) => (by === "rate" ? rate(10 ** end) : decibels(end))),
  };
}
