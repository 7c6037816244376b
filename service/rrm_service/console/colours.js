// Users' and places' colours, and their legends. A pixel of 0 is drawn as a cross.

import { forEachGrant } from "./documents.js";
import { element } from "./dom.js";
import { shortPools } from "./pool-rates.js";
import { count, decibels, milliseconds, rate } from "./words.js";

// Viridis (van der Walt and Smith, CC0), which colour-blind readers can follow. Its palest tenth would vanish on white.
const VIRIDIS = [[68, 1, 84], [65, 68, 135], [42, 120, 142], [34, 168, 132], [122, 209, 81], [210, 226, 27]];
const HEAT = [[250, 190, 60], [230, 90, 20], [120, 0, 20]];
const [GREY, PALE_BLUE, BLUE, ORANGE, RED, GREEN] = [[190, 197, 204], [130, 180, 225], [0, 100, 180], [235, 140, 0], [200, 0, 40], [0, 150, 100]];
const PURPLE = [130, 60, 170];
const CARRIERS = [BLUE, ORANGE, GREEN, [204, 90, 167], [40, 40, 40], [86, 190, 233], [140, 70, 20], [190, 190, 0]];
// Pale, so that users show on them.
const SHADES = [[250, 250, 222], [230, 243, 200], [204, 233, 190], [172, 220, 186], [136, 204, 186]];
const NO_HEADROOM = [160, 150, 156];
// A rate that moves by less than this part counts as the same.
const NOTABLE_CHANGE = 0.05;

const pixel = ([red, green, blue]) => (255 << 24) | (blue << 16) | (green << 8) | red;

function between(stops, position) {
  const at = Math.min(Math.max(position, 0), 0.9999) * (stops.length - 1);
  const [from, to] = [stops[Math.floor(at)], stops[Math.floor(at) + 1]];
  return pixel(from.map((part, k) => part + (to[k] - part) * (at % 1)));
}

function painted(className, background) {
  const node = element("span", { className });
  node.style.background = background;
  return node;
}

const ramp = (stops, from, to) =>
  element("span", {}, from, painted("ramp", `linear-gradient(to right, ${stops.map((stop) => `rgb(${stop})`)})`), to);
const swatch = (colour, label) => element("span", {}, colour ? painted("swatch", `rgb(${colour})`) : element("span", { className: "cross" }, "× "), label);

/** The scale runs from the 2nd to the 98th percentile. NaN is a user with no value. */
function scaled(values, label) {
  const sorted = Float64Array.from(values).filter(Number.isFinite).sort();
  const [low, high] = [0.02, 0.98].map((part) => sorted[Math.floor(part * sorted.length)]);
  const spread = high - low > 1e-6;
  const colour = (value) => (Number.isFinite(value) ? between(VIRIDIS, spread ? (value - low) / (high - low) : 0.5) : 0);
  const scale = () => (spread ? ramp(VIRIDIS, label(low), label(high)) : ramp([0, 1].map(() => [38, 144, 137]), "", label(low)));
  return { pixels: Uint32Array.from(values, colour), legend: [sorted.length ? scale() : "", swatch(null, "unserved")] };
}

/** `kinds` are each a colour, or null for a cross, and a name. The later are drawn on top. */
function classed(kindOfRow, kinds) {
  const counts = kinds.map(() => 0);
  for (const kind of kindOfRow) counts[kind]++;
  return {
    pixels: Uint32Array.from(kindOfRow, (kind) => (kinds[kind][0] ? pixel(kinds[kind][0]) : 0)),
    urgency: kindOfRow,
    legend: kinds.map(([colour, name], kind) => (counts[kind] ? swatch(colour, `${name} (${count(counts[kind])})`) : "")),
  };
}

function byUnmet({ plan, users, summary }) {
  const missed = new Set(summary.missed_commitment_ids);
  const short = new Set(shortPools(summary).map(({ id }) => id));
  const owed = new Set(summary.pools?.filter((pool) => pool.owed_bps > 0).map(({ id }) => id));
  const kinds = plan.users.map(({ id, committed_bps, pool }, row) => {
    if (missed.has(id)) return users[row].rate_bps ? 3 : 4;
    return short.has(pool) ? 2 : +(committed_bps > 0 || owed.has(pool));
  });
  const colouring = classed(kinds, [[GREY, "no commitment"], [PALE_BLUE, "met"], [PURPLE, "in a short pool"], [RED, "missed"], [null, "missed, and unserved"]]);
  const owedBps = ({ committed_bps, demand_bps }) => Math.min(committed_bps, demand_bps ?? Infinity);
  const unmet = (row) => 1 - users[row].rate_bps / owedBps(plan.users[row]);
  kinds.forEach((kind, row) => kind === 3 && (colouring.pixels[row] = between(HEAT, unmet(row))));
  colouring.legend[3] &&= ramp(HEAT, `missed (${count(kinds.filter((kind) => kind === 3).length)}) by 0%`, "100%");
  return { ...colouring, urgency: kinds.map((kind, row) => (kind === 3 ? 3 + unmet(row) : kind)) };
}

function byRevisit({ users, summary }) {
  const { pixels, legend } = scaled(users.map((user) => user.revisit_s ?? NaN), milliseconds);
  const missed = new Set(summary.missed_revisit_ids), late = users.map((user) => +(missed.has(user.id) && user.revisit_s !== null));
  late.forEach((is, row) => is && (pixels[row] = pixel(RED)));
  const total = late.filter(Boolean).length;
  return { pixels, urgency: late, legend: [...legend, total ? swatch(RED, `longer than its bound (${count(total)})`) : ""] };
}

function byCarrier({ plan }) {
  const { carriers, frequency_hz } = plan.payload;
  const kinds = (carriers?.length ? carriers : [{ frequency_hz }]).map((carrier, place) => [
    CARRIERS[place % CARRIERS.length].map((part) => (place < CARRIERS.length ? part : Math.round((part + 255) / 2))),
    `${place}: ${carrier.frequency_hz / 1e9} GHz ${carrier.polarisation?.toUpperCase() ?? ""}`.trim(),
  ]);
  const tuned = plan.users.map(() => kinds.length);
  forEachGrant(plan, (row, grant, segment, beam) => (tuned[row] = beam.carrier ?? 0));
  return { ...classed(tuned, [...kinds, [null, "unserved"]]), urgency: null };
}

function bySnir({ plan, users }) {
  if (users !== plan.users) return scaled(users.map((user) => user.snir_db ?? NaN), decibels);
  const least = users.map(() => Infinity);
  forEachGrant(plan, (row, { snir_db }) => (least[row] = Math.min(least[row], snir_db)));
  return scaled(least, decibels);
}

export const [AS_PLANNED, NEVER_SERVED, SLOWED, LOST] = [0, 1, 2, 3];

/** What a what-if does to an evaluated user. */
function harm({ rate_bps, planned_rate_bps }) {
  if (!planned_rate_bps) return NEVER_SERVED;
  return !rate_bps ? LOST : rate_bps < planned_rate_bps - 1 ? SLOWED : AS_PLANNED;
}

export const rowsWith = (kind, { users }) => [...users.keys()].filter((row) => harm(users[row]) === kind);

function byChange({ plan, change: { before, reassigned } }) {
  const kind = ({ rate_bps }, row) => {
    const was = before.users[row].rate_bps;
    if (!rate_bps && was) return 4;
    return rate_bps < was * (1 - NOTABLE_CHANGE) ? 3 : rate_bps > was * (1 + NOTABLE_CHANGE) ? 2 : +reassigned.has(row);
  };
  const by = `by over ${100 * NOTABLE_CHANGE}%`;
  return classed(plan.users.map(kind), [[GREY, "much the same"], [PALE_BLUE, "in other beams"], [BLUE, `faster ${by}`], [ORANGE, `slower ${by}`], [null, "no longer served"]]);
}

/** A colour for each rate, in equal steps from nothing to the highest, and the legend's keys. */
export function shadeHeadroom(ratesBps) {
  const highest = ratesBps.reduce((most, bps) => Math.max(most, bps), 0);
  const stepBps = Number((highest / SHADES.length).toPrecision(2));
  const shade = (bps) => (bps > 0 ? SHADES[Math.min(Math.floor(bps / stepBps), SHADES.length - 1)] : NO_HEADROOM);
  const steps = highest ? SHADES.map((colour, k) => swatch(colour, k ? `from ${rate(k * stepBps)}` : `under ${rate(stepBps)}`)) : [];
  return { colours: ratesBps.map((bps) => `rgb(${shade(bps)})`), keys: [swatch(NO_HEADROOM, "none"), ...steps] };
}

/** These need `users` from an evaluation, since a plan does not state them. */
export const NEED_EVALUATION = ["margin", "revisit"];

/** Each takes the plan, `users` and `summary` as planned or as evaluated, and any `change` by an update. */
export const COLOURINGS = {
  rate: ({ users }) => scaled(users.map((user) => Math.log10(user.rate_bps)), (power) => rate(10 ** power)),
  snir: bySnir,
  margin: ({ users }) => scaled(users.map((user) => (user.rate_bps ? user.margin_db : NaN)), decibels),
  unmet: byUnmet,
  revisit: byRevisit,
  carrier: byCarrier,
  lost: ({ users }) => classed(users.map(harm), [[GREY, "as planned"], [[90, 98, 106], "never served"], [ORANGE, "slowed"], [null, "lost"]]),
  change: byChange,
};
