// What the page holds, and how it is put on the map and beside it.

import { post, withPlan } from "./api.js";
import { COLOURINGS, NEED_EVALUATION } from "./colours.js";
import { missesCommitments } from "./commitments.js";
import { byId, element } from "./dom.js";
import { showDwells } from "./dwells.js";
import { PlanMap } from "./map.js";
import { MARKS, NEW_BEAM_COLOUR } from "./marks.js";
import { showResults, showUser } from "./panels.js";
import { Player } from "./player.js";
import { notePools } from "./pool-terms.js";
import { readSettings } from "./settings.js";
import { task } from "./tasks.js";
import { count } from "./words.js";

// More circles than this would hide the users, whose colours show the rest.
const MOST_SHORT_AREAS = 100;

export const held = {
  users: null, // for the next plan
  plan: null,
  planText: "",
  summary: null,
  notes: [],
  evaluation: null, // of the plan as it is, once a colouring has needed it
  trial: null, // a what-if: its rain `cells`, its `offset`, the `faded` users and their `evaluation`
  change: null, // what the update that made this plan did
  picked: null,
  quoted: null, // the place whose headroom is shown
};
export const map = new PlanMap((row) => pickUser(row));
const player = new Player((beams) => map.light(beams));
const colourBy = byId("colour-by");
let chosenColouring = null;

export function notify(text = "", ...buttons) {
  byId("notice").hidden = !text;
  byId("notice").replaceChildren(element("p", {}, text), ...buttons);
}

/** With no plan, it shows the users and settings that wait for one. */
export async function setPlan({ planText = "", plan = null, summary = plan?.summary, notes = plan?.warnings, change = null, keepView } = {}) {
  Object.assign(held, { planText, plan, summary, notes, change, evaluation: null, trial: null, picked: null });
  for (const id of ["save-plan", "save-telecommands", "save-gateway", "save-sns3", "what-if"]) byId(id).disabled = !plan;
  byId("results").hidden = byId("trial").hidden = true;
  aim(null);
  if (plan) showResults(plan, summary, notes, { onPick: pickUser, onArea: (area) => map.zoomTo(area) });
  const settings = plan ?? readSettings(), users = plan?.users ?? held.users ?? [];
  map.show(settings, users);
  notePools(held.users);
  document.dispatchEvent(new Event("planchange"));
  player.load(plan?.frames ?? []);
  if (!keepView) {
    notify(plan ? "" : beforePlanning(settings.satellite, users));
    map.fit();
  }
  await recolour(change ? "change" : usualColouring());
}

function beforePlanning({ orbit, longitude_deg }, users) {
  if (orbit) return Number.isFinite(longitude_deg) ? "" : "The orbit decides the view. Plan to see the map.";
  const unseen = map.usersBehindHorizon;
  if (2 * unseen <= users.length) return "";
  return `${count(unseen)} of ${count(users.length)} users are behind the horizon. Change the satellite's longitude, or plan to be offered one.`;
}

export const usualColouring = () => chosenColouring ?? (held.summary && missesCommitments(held.summary) ? "unmet" : "rate");

/** Gives the next click on the map to `onPlace`, or with null back to picking users. */
export function aim(onPlace) {
  map.onPlace = onPlace;
  byId("map").classList.toggle("aiming", Boolean(onPlace));
  byId("drop-rain").ariaPressed = Boolean(onPlace);
}

/** In a what-if, or with `{}` as planned. */
export async function evaluate({ faded = [], offset = null }, asked = { max_interferers: 0 }, planText = held.planText) {
  const users = faded.map(({ id, attenuation_db }) => ({ id, attenuation_db }));
  return (await post("v1/evaluations", withPlan(planText, { users, pointing_offset: offset, ...asked }))).json();
}

export async function recolour(by) {
  const { plan, trial, change } = held;
  colourBy.value = by;
  for (const [name, offered] of [["lost", trial], ["change", change]]) colourBy.querySelector(`[value=${name}]`).disabled = !offered;
  byId("legend").replaceChildren();
  if (plan) {
    const evaluated = trial?.evaluation ?? (NEED_EVALUATION.includes(by) ? (held.evaluation ??= await evaluate({})) : null);
    const { users, summary } = evaluated ?? { users: plan.users, summary: held.summary };
    const { pixels, urgency, legend } = COLOURINGS[by]({ plan, users, summary, change });
    byId("legend").replaceChildren(...legend);
    map.colour(pixels, urgency);
  }
  showMarks();
}

export function showMarks() {
  const by = colourBy.value, { plan, trial, change, quoted } = held, { logon_areas, limits } = plan ?? readSettings();
  const summary = trial?.evaluation.summary ?? held.summary;
  const places = Object.entries({
    logon: logon_areas,
    dark: summary?.logon_coverage?.flatMap((area) => area.dark_places),
    short: by === "unmet" && summary?.short_areas?.slice(0, MOST_SHORT_AREAS),
    rain: [...(change?.cells ?? []), ...(trial?.cells ?? [])],
    site: limits?.protected_sites,
    quote: quoted && [quoted],
  }).filter(([, some]) => some?.length);
  const newBeams = by === "change" && change?.kept ? change.lit : undefined;
  map.mark(places.flatMap(([kind, some]) => some.map((place) => ({ ...place, kind }))), newBeams);
  const keys = [
    plan && { key: "○", name: "lit beam, −3 dB" },
    newBeams && { key: "○", name: "newly lit", colour: NEW_BEAM_COLOUR },
    ...places.map(([kind]) => MARKS[kind]),
  ];
  byId("key").replaceChildren(...keys.filter(Boolean).map(({ key, name, colour = "" }) => {
    const sign = element("strong", {}, key);
    sign.style.color = colour;
    return element("span", {}, sign, ` ${name}`);
  }));
}

export function pickUser(row) {
  const { plan } = held;
  if (!plan) return;
  map.pick(row);
  task("Working out the link budget", async () => {
    if (plan !== held.plan) return "";
    await explainUser(row);
    byId("dwells").scrollIntoView({ block: "nearest" });
    return `Showing ${plan.users[row].id}.`;
  });
}

/** In the what-if, if there is one. */
export async function explainUser(row) {
  const { plan, trial } = held, { id } = plan.users[row];
  const [user] = (await evaluate(trial ?? {}, { report_users: [id] })).users;
  held.picked = row;
  showUser(user, trial?.faded.find((one) => one.id === id) ?? plan.users[row]);
  showDwells(plan, row, (frame) => player.stopAt(frame));
  if (user.frame === null) return;
  const beamOf = ({ beam_index, carrier }) =>
    plan.frames[user.frame].beams.find((beam) => beam.beam_index === beam_index && beam.carrier === carrier);
  player.stopAt(user.frame);
  map.pick(row, beamOf(user), user.interferers.map(beamOf));
}

colourBy.onchange = () => {
  const by = colourBy.value, option = colourBy.selectedOptions[0];
  if (!["lost", "change"].includes(by)) chosenColouring = by;
  task("Colouring", async () => {
    if (!option.disabled) await recolour(by);
    return `Coloured by ${colourBy.selectedOptions[0].text}.`;
  });
};
