// What stands beside the map.

import { showAllMet } from "./commitments.js";
import { byId, element, factTable, foldedList, link, warnings } from "./dom.js";
import { shortPools, showPools } from "./pool-rates.js";
import { count, counted, decibels, milliseconds, percent, place, rate, reason, watts } from "./words.js";

const MOST_MODCODS = 8;

export function showResults(plan, summary, notes, { onPick, onArea }) {
  byId("results").hidden = false;
  // The headline says these ones' figures, and the areas and pools are listed.
  const others = notes.filter((text) => !/short_areas|summary\.pools/.test(text));
  byId("headline").replaceChildren(...headline(plan, summary, onArea), ...shortfalls(plan, summary, onPick, onArea), ...warnings(others));
  showAllMet(plan, summary);
  showPools(plan, summary);
  byId("rates").replaceChildren(rateBars(plan.users));
  byId("modcods").replaceChildren(modcodBars(plan.frames));
  byId("unserved").replaceChildren(...unserved(plan.users, onPick));
  byId("user").replaceChildren();
  byId("dwells").replaceChildren();
}

function headline({ frames, logon_areas: areas, summary: { refinement_gain_percent: gain } }, summary, onArea) {
  const beams = frames.flatMap((frame) => frame.beams);
  const [signalling, idle] = ["signalling", "idle"].map((mark) => beams.filter((beam) => beam[mark]).length);
  const facts = [
    ["Users served", `${count(summary.served_users)} of ${count(summary.served_users + summary.unserved_users)}`],
    ["Beams lit", `${count(summary.lit_beams)} in ${summary.lit_frames} frames`],
    Number.isFinite(summary.radiated_power_w) && ["Radiated power", watts(summary.radiated_power_w)],
    idle && ["Idle beams", count(idle)],
    Number.isInteger(summary.split_users) && ["Users on several modulators", count(summary.split_users)],
    ["Median rate", rate(summary.rate_p50_bps)],
    ["5th percentile", rate(summary.rate_p5_bps)],
    ["Jain's index", summary.jain_index.toFixed(2)],
    gain > 0 && ["Gain from refinement", percent(gain / 100)],
    summary.protection_cost_percent > 0 && ["Cost of errors and motion", percent(summary.protection_cost_percent / 100)],
    summary.peak_flux && ["Peak flux density", `${summary.peak_flux.dbw_m2_mhz.toFixed(1)} dBW/m²/MHz`],
    summary.offered_demand_bps && ["Demand met", `${rate(summary.served_demand_bps)} of ${rate(summary.offered_demand_bps)}`],
    summary.missed_commitments && ["Commitments missed", count(summary.missed_commitments)],
    summary.unmet_committed_bps && ["Committed rate unmet", rate(summary.unmet_committed_bps)],
    summary.pools?.length && ["Pools short", `${count(shortPools(summary).length)} of ${count(summary.pools.length)}`],
    summary.missed_revisit_ids?.length && ["Revisit bounds missed", count(summary.missed_revisit_ids.length)],
    ...(summary.logon_coverage ?? []).map(({ covered_percent }, row) =>
      [link(`Logon at ${place(areas[row])}`, () => onArea(areas[row])), `${covered_percent}% covered`]),
    areas?.length && ["Dwells with signalling", count(signalling)],
  ];
  return [element("p", { className: "figure" }, rate(summary.throughput_bps)), factTable(facts)];
}

/** A folded list of the users in these rows, each a link. */
export const userList = (title, users, rows, onPick) =>
  rows.length ? foldedList(`${count(rows.length)}${title}`, rows, (row) => link(users[row].id, () => onPick(row))) : "";

function shortfalls({ users }, { short_areas: areas = [], impossible_commitments: impossible = [] }, onPick, onArea) {
  const area = (one) => link(`${place(one)}: ${count(one.missed_commitments)} missed, ${rate(one.unmet_committed_bps)}`, () => onArea(one));
  const user = ({ id, most_bps }) => link(`${id} could get at most ${rate(most_bps)}`, () => onPick(users.findIndex((one) => one.id === id)));
  return [
    areas.length && Object.assign(foldedList(`Short in ${counted(areas.length, "area")}`, areas, area), { open: true }),
    impossible.length && foldedList(`${counted(impossible.length, "commitment")} that no plan could meet`, impossible, user),
  ].filter(Boolean);
}

function bars(rows, format) {
  const longest = Math.max(...rows.map(([, value]) => value));
  const row = ([label, value]) => {
    const bar = element("div");
    bar.style.width = `${(100 * value) / longest}%`;
    return element("tr", {}, element("th", { scope: "row" }, label), element("td", {}, bar), element("td", {}, format(value)));
  };
  return element("table", { className: "bars" }, ...rows.map(row));
}

/** Served users in steps of 1, 2, 5, or of whole decades where they spread widely. */
function rateBars(users) {
  const rates = Float64Array.from(users, (user) => user.rate_bps).filter(Boolean).sort();
  const steps = rates.at(-1) / rates[0] > 1e4 ? [1] : [1, 2, 5];
  const edges = [0, ...Array.from({ length: 14 }, (_, power) => steps.map((step) => step * 10 ** power)).flat()];
  const rows = edges.map((edge) => [`from ${rate(edge)}`, 0]);
  for (const bps of rates) rows[edges.findLastIndex((edge) => edge <= bps)][1]++;
  const filled = ([, users]) => users > 0;
  return bars(rows.slice(rows.findIndex(filled), rows.findLastIndex(filled) + 1), count);
}

function modcodBars(frames) {
  const slots = new Map();
  for (const segment of frames.flatMap((frame) => frame.beams).flatMap((beam) => beam.segments)) {
    const name = segment.fecframe === "normal" ? segment.modcod : `${segment.modcod}, ${segment.fecframe}`;
    slots.set(name, (slots.get(name) ?? 0) + segment.slot_count);
  }
  const total = (rows) => rows.reduce((sum, [, value]) => sum + value, 0);
  const rows = [...slots].sort((a, b) => b[1] - a[1]);
  const rest = rows.splice(MOST_MODCODS);
  if (rest.length) rows.push([`${rest.length} others`, total(rest)]);
  return bars(rows, (value) => percent(value / total(rows)));
}

function unserved(users, onPick) {
  const rows = [...users.keys()].filter((row) => users[row].unserved_reason);
  const lists = [...new Set(rows.map((row) => users[row].unserved_reason))].map((code) => {
    const same = rows.filter((row) => users[row].unserved_reason === code);
    return userList(`: ${reason(code)}`, users, same, onPick);
  });
  return lists.length ? lists : [users.length ? "Everyone is served." : "The plan has no users."];
}

export function showUser(user, { pool, committed_bps, demand_bps, attenuation_db, acm_margin_db = null }) {
  const facts = [
    ["Id", element("strong", {}, user.id)],
    pool && ["Pool", pool],
    user.unserved_reason ? ["Unserved", reason(user.unserved_reason)] : ["Rate", rate(user.rate_bps)],
    user.rate_bps < user.planned_rate_bps - 1 && ["Under its planned rate by", rate(user.planned_rate_bps - user.rate_bps)],
    committed_bps > 0 && ["Committed rate", rate(committed_bps)],
    committed_bps > (demand_bps ?? Infinity) && ["Demand, which is less", rate(demand_bps)],
    attenuation_db > 0 && ["Fade", decibels(attenuation_db)],
    ["Elevation, range", `${user.elevation_deg.toFixed(1)}°, ${count(Math.round(user.range_m / 1e3))} km`],
  ];
  if (user.frame !== null) {
    facts.push(
      ["Longest wait", user.revisit_s === null ? "never served" : milliseconds(user.revisit_s)],
      ...(user.carrier === undefined ? [] : [["Carrier", user.carrier]]),
      ["Least margin in", `frame ${user.frame}`],
      user.modulator !== undefined && ["From modulator", String(user.modulator)],
      [`Own beam ${user.beam_index} (solid)`, `SNR ${decibels(user.snr_db)}`],
      ["All other beams", `INR ${decibels(user.inr_db)}`],
      ["SNIR", decibels(user.snir_db)],
      ...(user.worst_snir_db === undefined ? [] : [["SNIR at worst", decibels(user.worst_snir_db)]]),
      ["MODCOD", user.modcod],
      ["Margin", decibels(user.margin_db)],
      acm_margin_db !== null && ["Its own ACM margin", decibels(acm_margin_db)],
      ...user.interferers.map(({ beam_index, carrier, inr_db }) =>
        [`Interferer ${beam_index} (${carrier === user.carrier ? "" : "cross-polar, "}dashed)`, `INR ${decibels(inr_db)}`]),
    );
  }
  byId("user").replaceChildren(factTable(facts));
}
