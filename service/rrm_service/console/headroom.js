// How much more could be sold: an estimate over the map, and a quote where it is clicked.

import { post, Problem, withPlan } from "./api.js";
import { shadeHeadroom } from "./colours.js";
import { held, map, showMarks } from "./display.js";
import { byId, element, factTable, warnings } from "./dom.js";
import { satelliteView } from "./projection.js";
import { task } from "./tasks.js";
import { place, rateAtMost } from "./words.js";

// About 1.4° from a geostationary orbit, which is finer than most beams.
const STEPS_ACROSS = 120;
const MOST_POINTS = 100_000;

const toggle = byId("show-headroom");
let estimated = null; // a `plan` and its `answer`, so that switching the layer asks only once
let wanted = null; // the place last clicked

/** The service bounds it by the satellite's view. */
function gridUnder(satellite) {
  const reachDeg = (Math.acos(satelliteView(satellite).limb) * 180) / Math.PI;
  // Near a pole the view holds every longitude.
  const leastStepDeg = Math.sqrt((360 * 2 * reachDeg) / (0.9 * MOST_POINTS));
  return { step_deg: Math.ceil(100 * Math.max((2 * reachDeg) / STEPS_ACROSS, leastStepDeg)) / 100 };
}

const ask = async (question) => (await post("v1/headroom", withPlan(held.planText, question))).json();

/** It is no task, so that planning does not wait for it, and the status line keeps a new plan's news. */
async function refresh() {
  const { plan } = held, legend = byId("headroom-legend"), on = toggle.checked && Boolean(plan);
  toggle.disabled = !plan;
  map.onGround = on ? askForQuote : null;
  map.shade(null);
  dropQuote();
  legend.hidden = !on;
  if (estimated?.plan !== plan) estimated = null;
  if (!on) return;
  legend.replaceChildren("Estimating the headroom…");
  const asked = (estimated ??= { plan, answer: ask({ grid: gridUnder(plan.satellite) }) });
  const { estimate, error } = await asked.answer.catch((error) => ({ error }));
  if (asked !== estimated || plan !== held.plan || !toggle.checked) return;
  if (error) {
    estimated = null;
    return legend.replaceChildren(...warnings([`No estimate of the headroom: ${error.message}`]));
  }
  const { colours, keys } = shadeHeadroom(estimate.estimated_headroom_bps);
  map.shade({ ...estimate, colours });
  legend.replaceChildren(
    element("strong", { title: estimate.note }, "Headroom: an estimate, not a promise"),
    ...keys,
    element("span", { className: "note" }, "For a quote, click the map, or pan there and press Enter."),
  );
}

function dropQuote() {
  [wanted, held.quoted, byId("quote").hidden] = [null, null, true];
  showMarks();
}

function askForQuote(ground) {
  // Rounded, so that the place shown is exactly the place quoted.
  const where = ground && { latitude_deg: Number(ground.latitude_deg.toFixed(2)), longitude_deg: Number(ground.longitude_deg.toFixed(2)) };
  dropQuote();
  wanted = where;
  task("Working out the quote", async () => {
    if (!where) throw new Problem("That is not on the Earth. Click within its disc.");
    // A later click, another plan or the layer's going makes it stale, before it is asked or after.
    if (where !== wanted) return "";
    const [quote] = (await ask({ places: [where] })).places;
    if (where !== wanted) return "";
    showQuote(quote);
    return `Quoted ${rateAtMost(quote.headroom_bps)} at ${place(quote, 2)}.`;
  });
}

function showQuote(quote) {
  const promise = "A promise: an update that adds one terminal here, with this commitment, meets it and every commitment that is met now.";
  byId("quote").replaceChildren(
    element("h2", {}, `Headroom at ${place(quote, 2)}`),
    element("p", { className: "figure" }, rateAtMost(quote.headroom_bps)),
    element("p", {}, quote.headroom_bps ? promise : "Nothing can be promised here."),
    factTable([["Limited by", quote.limited_by.replaceAll("_", " ")]]),
    element("p", {}, quote.explanation),
    element("p", { className: "note" }, "For the plan as it is, with no what-if. Quotes for several places are alternatives, and do not add up."),
  );
  [held.quoted, byId("quote").hidden, byId("results").scrollTop] = [quote, false, 0];
  showMarks();
}

export function offerHeadroom() {
  toggle.onchange = refresh;
  document.addEventListener("planchange", refresh);
}
