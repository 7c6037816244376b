// The terms of the next plan's pools, and the dialog that edits them.

import { byId, element, onSubmit, pagedTable, warnings } from "./dom.js";
import { readSettings, showSettings } from "./settings.js";
import { count, counted } from "./words.js";

// The limits are the API's. A blank input leaves the API's default, which its placeholder shows.
const TERMS = [
  { name: "committed_bps", label: "Committed, Mbit/s", scale: 1e6, limits: { min: 0, max: 1e9, step: "any", placeholder: "0" } },
  { name: "max_bps", label: "Maximum, Mbit/s", scale: 1e6, limits: { min: 0, max: 1e9, step: "any", placeholder: "none" } },
  { name: "priority", label: "Priority", scale: 1, limits: { min: -1e6, max: 1e6, step: 1, placeholder: "0" } },
  { name: "weight", label: "Weight", scale: 1, limits: { min: 1e-6, max: 1e6, step: "any", placeholder: "1" } },
];

/** The number of terminals, by the id of their pool. */
function members(users) {
  const counts = new Map();
  for (const { pool } of users ?? []) if (pool) counts.set(pool, (counts.get(pool) ?? 0) + 1);
  return counts;
}

/** The pools that users name and nobody has defined. They are not stored, so they go when their users do. */
function undefinedPools(pools, users) {
  const defined = new Set(pools.map(({ id }) => id));
  return [...members(users).keys()].filter((id) => !defined.has(id)).map((id) => ({ id }));
}

/** The form's settings, with every pool that these users need. */
export function settingsFor(users) {
  const settings = readSettings(), pools = settings.pools ?? [], added = undefinedPools(pools, users);
  return added.length ? { ...settings, pools: [...pools, ...added] } : settings;
}

export function notePools(users) {
  const defined = readSettings().pools ?? [], added = undefinedPools(defined, users), total = defined.length + added.length;
  const named = added.slice(0, 3).map(({ id }) => id).join(", ") + (added.length > 3 ? ` and ${count(added.length - 3)} more` : "");
  byId("pool-settings").hidden = !total;
  byId("pool-note").replaceChildren(
    element("p", {}, counted(total, "pool")),
    ...warnings(added.length ? [`No commitment or maximum is stated for ${named}.`] : []),
  );
}

function termInput(pool, { name, label, scale, limits }) {
  const input = element("input", { type: "number", ariaLabel: `${label}, of ${pool.id}`, ...limits, value: Number.isFinite(pool[name]) ? pool[name] / scale : "" });
  input.oninput = () => {
    if (input.value === "") delete pool[name];
    else pool[name] = Number((input.valueAsNumber * scale).toPrecision(15));
  };
  return input;
}

export function editPools(users) {
  const { pools = [] } = settingsFor(users), counts = members(users);
  const defined = new Set(readSettings().pools?.map(({ id }) => id));
  const row = (pool) =>
    element("tr", {},
      element("th", { scope: "row" }, pool.id),
      element("td", {}, count(counts.get(pool.id) ?? 0)),
      ...TERMS.map((term) => element("td", {}, termInput(pool, term))));
  const head = ["Pool", "Terminals", ...TERMS.map(({ label }) => label)];
  byId("pool-terms").replaceChildren(...pagedTable(head, pools, row, { noun: "pool", page: 50 }));
  byId("pool-error").textContent = "";
  onSubmit("pool-form", () => {
    const crossed = pools.find(({ committed_bps, max_bps }) => (max_bps ?? Infinity) < committed_bps);
    if (crossed) return void (byId("pool-error").textContent = `The maximum of ${crossed.id} is under its commitment.`);
    showSettings({ ...readSettings(), pools: pools.filter(({ id, ...terms }) => defined.has(id) || Object.keys(terms).length) });
    notePools(users);
    byId("pool-editor").close();
    byId("status").textContent = "Took the pools' terms. Plan to use them.";
  });
  byId("pool-editor").showModal();
}
