// Trying a pointing offset or rain on the plan, and making the plan safe for it.

import { post, Problem, withPlan } from "./api.js";
import { compare } from "./changes.js";
import { LOST, rowsWith } from "./colours.js";
import { showAllMet } from "./commitments.js";
import { trialDifferences, updateDifferences } from "./differences.js";
import { aim, evaluate, explainUser, held, map, pickUser, recolour, setPlan, usualColouring } from "./display.js";
import { requested, settingsOf, statedErrorDeg } from "./documents.js";
import { button, byId, element, factTable, onSubmit, warnings } from "./dom.js";
import { showPools } from "./pool-rates.js";
import { distanceM } from "./projection.js";
import { setSetting } from "./settings.js";
import { task } from "./tasks.js";
import { count, counted, place, twoFigures } from "./words.js";

// As in the engine's atmosphere.
const ABOVE_WEATHER_M = 6000;
const MOST_FADE_DB = 200;

const sizeDeg = (offset) => (offset ? Math.ceil(Math.hypot(offset.u_deg, offset.v_deg) * 1e4 - 1e-9) / 1e4 : 0);

/** The users under the cells, each with the deepest one's fade on top of its own. */
function underRain(users, cells) {
  return users.flatMap((user) => {
    const over = user.altitude_m >= ABOVE_WEATHER_M ? [] : cells.filter((cell) => distanceM(cell, user) <= cell.radius_m);
    const fadeDb = (user.attenuation_db ?? 0) + Math.max(...over.map((cell) => cell.fade_db));
    return over.length ? [{ ...requested(user), attenuation_db: Math.min(fadeDb, MOST_FADE_DB) }] : [];
  });
}

async function attempt(offset, cells) {
  const trial = { offset, cells, faded: underRain(held.plan.users, cells) };
  trial.evaluation = await evaluate(trial);
  await setTrial(trial);
  return `${counted(rowsWith(LOST, trial.evaluation).length, "user")} would be lost.`;
}

async function setTrial(trial) {
  held.trial = trial;
  if (trial) {
    showAllMet(held.plan, trial.evaluation.summary, " in the what-if");
    showPools(held.plan, trial.evaluation.summary, "Pools, in the what-if");
  } else {
    showAllMet(held.plan, held.summary);
    showPools(held.plan, held.summary);
  }
  if (trial) showTrial();
  else if (held.change) showChange();
  else byId("trial").hidden = true;
  await recolour(trial ? "lost" : held.change ? "change" : usualColouring());
  if (held.picked !== null) await explainUser(held.picked);
}

function showPanel(title, parts, buttons) {
  byId("trial").replaceChildren(element("h2", {}, title), ...parts, element("div", { className: "bar" }, ...buttons));
  byId("trial").hidden = false;
  byId("results").scrollTop = 0;
}

function showTrial() {
  const { plan, summary, trial } = held, { offset, cells, faded, evaluation } = trial;
  const afresh = sizeDeg(offset) > statedErrorDeg(plan);
  const facts = factTable([
    offset && ["Pointing offset", `u ${offset.u_deg}°, v ${offset.v_deg}°`],
    ...cells.map((cell) => [`${cell.fade_db} dB of rain`, place(cell)]),
    cells.length && ["Users in rain", count(faded.length)],
  ]);
  const passed = (evaluation.flux_margins ?? []).filter(({ margin_db }) => margin_db < 0);
  const meaning = afresh
    ? `Update plans afresh for a pointing error of ${sizeDeg(offset)}° in any direction${faded.length ? ", and for the rain" : ""}.`
    : [
        offset && `The plan allows for a pointing error of ${statedErrorDeg(plan)}°, so the offset needs no update.`,
        cells.length && (faded.length ? "Update gives these users their fades, and keeps the beams that it can." : "No user is in the rain."),
      ].filter(Boolean).join(" ");
  const hold = element("input", { id: "hold-beams", type: "checkbox" });
  const parts = [
    facts,
    ...trialDifferences(plan, summary, evaluation, pickUser),
    ...warnings(passed.map(({ limit, margin_db }) => `Flux passes ${limit} by ${twoFigures(-margin_db)} dB.`)),
    element("p", { className: "note" }, meaning),
    !afresh && faded.length ? element("label", { title: "Only MODCODs and time change, on the beams and powers that are on board" }, hold, " Hold the beams") : "",
  ];
  const whileOnShow = (doing, work) => () => task(doing, () => (held.trial === trial ? work() : ""));
  showPanel("What if", parts, [
    button("Update", whileOnShow("Updating", () => update(afresh, hold.checked)), { id: "update", className: "primary", disabled: !afresh && !faded.length }),
    button("Clear", whileOnShow("Clearing", clear), { id: "clear-trial" }),
  ]);
}

async function clear() {
  await setTrial(null);
  byId("map").focus({ preventScroll: true });
  return "Showing the plan as it is.";
}

/** An update takes fades. It cannot widen the pointing error, which needs a fresh plan. */
async function update(afresh, holdBeams) {
  const earlier = { ...held }, { plan: before, trial } = earlier;
  const faded = new Map(trial.faded.map((user) => [user.id, user]));
  const users = before.users.map((user) => faded.get(user.id) ?? requested(user));
  const satellite = { ...before.satellite, pointing_error_deg: sizeDeg(trial.offset) };
  const patch = trial.faded.map(({ id, attenuation_db }) => ({ id, attenuation_db }));
  const response = afresh
    ? await post("v1/plans", JSON.stringify({ ...settingsOf(before), satellite, users }))
    : await post("v1/plans/updates", withPlan(held.planText, { patch, max_beam_changes: holdBeams ? 0 : null }));
  const planText = await response.text(), plan = JSON.parse(planText);
  // Who is back is measured, in the same case. The fades are now the plan's own.
  const evaluation = await evaluate({ offset: trial.offset }, { max_interferers: 0 }, planText);
  const unserved = [...users.keys()].filter((row) => before.users[row].rate_bps && !evaluation.users[row].rate_bps);
  // One step is kept for undoing, since each holds a whole plan.
  const change = { ...compare(before, plan), afresh, unserved, cells: trial.cells, earlier: { ...earlier, change: null } };
  held.users = users;
  if (afresh) setSetting("satellite.pointing_error_deg", statedErrorDeg(plan));
  await setPlan({ planText, plan, change, keepView: true });
  held.picked = earlier.picked;
  await setTrial(null);
  byId("trial").focus();
  return afresh ? `Planned afresh for a pointing error of ${statedErrorDeg(plan)}°.` : `Updated the plan for ${counted(faded.size, "user")} in rain.`;
}

function showChange() {
  const { plan, summary, change } = held, { changes } = plan;
  const parts = [
    element("p", { className: "note" }, "Against the earlier plan, before the what-if."),
    ...updateDifferences(plan, summary, change, pickUser),
    ...warnings(changes?.replan_recommended ? [`${changes.replan_reason} Plan makes one.`] : []),
  ];
  showPanel("What changed", parts, [button("Undo", () => task("Undoing", () => (held.change === change ? undo() : "")), { id: "undo" })]);
}

async function undo() {
  const { earlier, afresh } = held.change;
  held.users = earlier.users;
  if (afresh) setSetting("satellite.pointing_error_deg", statedErrorDeg(earlier.plan));
  await setPlan({ ...earlier, keepView: true });
  await setTrial(earlier.trial);
  byId("trial").focus();
  return "Back to the plan before the update.";
}

function dropRain(centre) {
  if (!byId("rain").reportValidity()) return;
  const cell = { ...centre, fade_db: byId("rain-db").valueAsNumber, radius_m: 1e3 * byId("rain-km").valueAsNumber };
  if (centre) aim(null);
  task("Trying the rain", () => {
    if (!centre) throw new Problem("That is not on the Earth. Click within its disc.");
    return held.plan ? attempt(held.trial?.offset, [...(held.trial?.cells ?? []), cell]) : "";
  });
}

function toggleAim() {
  aim(map.onPlace ? null : dropRain);
  byId("status").textContent = map.onPlace ? "Click where it rains, or pan there and press Enter. Escape cancels." : "";
  if (map.onPlace) byId("map").focus();
}

export function offerWhatIfs() {
  onSubmit("tilt", () => {
    const offset = { u_deg: byId("tilt-u").valueAsNumber, v_deg: byId("tilt-v").valueAsNumber };
    task("Trying the offset", () => (held.plan ? attempt(offset, held.trial?.cells ?? []) : ""));
  });
  onSubmit("rain", toggleAim);
  document.addEventListener("keydown", ({ key }) => key === "Escape" && map.onPlace && toggleAim());
}
