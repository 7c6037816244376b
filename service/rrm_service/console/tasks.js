// Work that waits on the service or on a file, and the line that says how it went.

import { byId } from "./dom.js";
import { markFaults } from "./settings.js";

let queue = Promise.resolve();

/** Runs work in turn, so that a slow answer cannot overwrite a later one. It returns its own news. */
export function task(doing, work) {
  queue = queue.then(async () => {
    [byId("busy").hidden, byId("error").hidden, byId("status").textContent] = [false, true, `${doing}…`];
    markFaults([]);
    try {
      byId("status").textContent = await work();
    } catch (error) {
      byId("status").textContent = "";
      byId("error").textContent = markFaults(error.errors ?? []) ?? error.message;
      byId("error").hidden = false;
      byId("error").scrollIntoView({ block: "nearest" });
    }
    byId("busy").hidden = true;
  });
}
