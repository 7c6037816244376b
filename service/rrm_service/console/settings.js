// The form for the satellite, payload and options. An input's name is its path in the request.

import { byId } from "./dom.js";

const SECTIONS = ["satellite", "payload", "superframe", "terminal", "link", "options"];
const inputs = [...byId("settings").querySelectorAll("[name]")];
const scale = (input) => Number(input.dataset.scale ?? 1);
// Settings of an opened plan that the form does not show.
let unseen = {};

export function readSettings() {
  const request = structuredClone(unseen);
  for (const input of inputs) {
    const path = input.name.split(".");
    const section = path.slice(0, -1).reduce((parent, name) => (parent[name] ??= {}), request);
    const number = input.value === "" ? null : Number((input.valueAsNumber * scale(input)).toPrecision(15));
    section[path.at(-1)] = input.type === "number" ? number : input.value;
  }
  return request;
}

export function showSettings(plan) {
  unseen = Object.fromEntries(SECTIONS.filter((name) => plan[name]).map((name) => [name, plan[name]]));
  for (const input of inputs) {
    const value = input.name.split(".").reduce((parent, name) => parent?.[name], plan);
    if (value !== undefined) input.value = typeof value === "number" ? value / scale(input) : (value ?? "");
  }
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
