// Calls to the public API. A token is asked for when one is needed, and is held only in memory.

import { byId } from "./dom.js";

let token = "";

export class Problem extends Error {
  constructor(message, errors = []) {
    super(message);
    this.errors = errors;
  }
}

export async function post(path, body) {
  for (;;) {
    const headers = token ? { Authorization: `Bearer ${token}` } : {};
    if (!(body instanceof FormData)) headers["Content-Type"] = "application/json";
    const response = await fetch(path, { method: "POST", headers, body }).catch(() => {
      throw new Problem("The service did not answer. Is it still running?");
    });
    if (response.ok) return response;
    if (response.status !== 401) {
      const problem = await response.json().catch(() => ({}));
      throw new Problem(problem.detail ?? `The service answered ${response.status}.`, problem.errors);
    }
    token = await askForToken(token ? "That token was not accepted." : "This service needs an access token.");
  }
}

/** A request around a plan's own text, which spares writing megabytes of JSON again. */
export function withPlan(planText, others = {}) {
  const rest = Object.entries(others).map(([name, value]) => `,"${name}":${JSON.stringify(value)}`);
  return new Blob(['{"plan":', planText, ...rest, "}"]);
}

function askForToken(message) {
  const dialog = byId("token-dialog");
  byId("token-message").textContent = message;
  byId("token").value = dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve, reject) => {
    const closed = () =>
      dialog.returnValue === "use"
        ? resolve(byId("token").value.trim())
        : reject(new Problem("Nothing was done: the service needs an access token."));
    dialog.addEventListener("close", closed, { once: true });
  });
}
