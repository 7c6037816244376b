// The form for the satellite, payload and options. An input's name is its path in the request.

import { valueAt } from "./documents.js";
import { byId, foldedList } from "./dom.js";
import { count, counted } from "./words.js";

const inputs = [...byId("settings").querySelectorAll("[name]")];
const scale = (input) => Number(input.dataset.scale ?? 1);
// The page starts with the API's default in each input, or an example where the API has none.
const DEFAULTS = new Map(inputs.map((input) => [input, "example" in input.dataset ? "" : (input.defaultValue ?? input.options[0].value)]));
const POSITION = inputs.filter(({ name }) => /^satellite\.(longitude|latitude|altitude)/.test(name));
// The settings as they were opened, and what each input then showed. Only an input that is edited overrides them.
let opened = {};
const shown = new Map();

export function readSettings() {
  const request = structuredClone(opened);
  for (const input of inputs.filter((input) => !input.disabled && input.value !== shown.get(input))) {
    const path = input.name.split(".");
    const section = path.slice(0, -1).reduce((parent, name) => (parent[name] ??= {}), request);
    const number = input.value === "" ? null : Number((input.valueAsNumber * scale(input)).toPrecision(15));
    section[path.at(-1)] = input.type === "number" ? number : "boolean" in input.dataset ? input.value === "true" : input.value;
  }
  return request;
}

export function showSettings(settings) {
  opened = structuredClone(settings);
  for (const input of inputs) {
    const value = valueAt(settings, input.name) ?? DEFAULTS.get(input);
    input.value = typeof value === "number" ? value / scale(input) : value;
    if (settings.satellite.orbit && POSITION.includes(input) && valueAt(settings, input.name) === undefined) input.value = "";
    shown.set(input, input.value);
  }
  showAntenna();
  showSky();
  showOthers();
}

export function setSetting(name, value) {
  byId("settings").elements[name].value = value;
}

/** Names what was opened that neither an input nor another note shows. */
function showOthers() {
  const noted = /^(validity|limits|logon_areas|pools|satellite\.(orbit|track|track_error_m)|payload\.(beams|carriers|array\.(elements|element_gain)))$/;
  const others = (value, path) => {
    if (noted.test(path) || inputs.some(({ name }) => name === path)) return [];
    if (value?.constructor !== Object) return [`${path}: ${Array.isArray(value) ? `a list of ${value.length}` : value}`];
    return Object.entries(value).flatMap(([name, inner]) => others(inner, path ? `${path}.${name}` : name));
  };
  const lines = others(opened, "");
  byId("others").replaceChildren(lines.length ? foldedList(counted(lines.length, "more setting"), lines, String) : "");
}

/** Says which of the antenna's tables the next plan will use, since no input shows them. */
function showAntenna() {
  const { array, beams, carriers } = opened.payload, { elements, element_gain } = array ?? {};
  const failed = elements?.filter(({ amplitude }) => amplitude === 0).length;
  const parts = [
    elements && `${count(elements.length)} listed elements (${count(failed)} failed)`,
    element_gain && "a tabulated element pattern",
    beams && `a table of ${count(beams.length)} beams`,
    carriers?.length && counted(carriers.length, "carrier"),
  ].filter(Boolean);
  byId("antenna").textContent = parts.length ? `With ${parts.join(", ")}.` : "";
  byId("clear-antenna").hidden = !parts.length;
}

export function clearAntenna() {
  const settings = readSettings();
  for (const name of ["elements", "element_gain"]) delete settings.payload.array?.[name];
  for (const name of ["beams", "carriers"]) delete settings.payload[name];
  showSettings(settings);
}

function showSky() {
  const { satellite: { orbit }, validity, limits, logon_areas } = opened;
  for (const input of POSITION) input.disabled = Boolean(orbit);
  const parts = [
    orbit && "an orbit in the place of the position above",
    validity && `validity from ${validity.start_time} for ${validity.duration_s ?? 0} s`,
    limits?.pfd_mask?.length && "a flux mask",
    limits?.protected_sites?.length && counted(limits.protected_sites.length, "protected site"),
  ].filter(Boolean);
  byId("clear-sky").hidden = !parts.length;
  if (logon_areas?.length) parts.push(counted(logon_areas.length, "logon area"));
  byId("sky").textContent = parts.length ? `With ${parts.join(", ")}.` : "";
}

export function clearSky() {
  const settings = readSettings();
  for (const name of ["validity", "limits"]) delete settings[name];
  for (const name of ["orbit", "track", "track_error_m"]) delete settings.satellite[name];
  showSettings(settings);
}

/** Marks the inputs at fault. Returns the first fault in the form's own words, if it is the form's. */
export function markFaults(errors) {
  const faultOf = (input) => errors.find((error) => error.field === input.name);
  for (const input of inputs) input.setAttribute("aria-invalid", Boolean(faultOf(input)));
  const first = inputs.find(faultOf);
  if (!first) return null;
  const label = first.labels[0].firstChild.textContent.trim();
  // The service's message is in its own units, which would mislead beside a scaled input.
  return scale(first) === 1 ? `${label}: ${faultOf(first).message}` : `${label}: ${first.value} is out of range.`;
}
