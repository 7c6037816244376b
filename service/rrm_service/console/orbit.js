// Reading an orbit file through the service, for the period that the form asks.

import { post } from "./api.js";
import { byId } from "./dom.js";
import { readSettings, showSettings } from "./settings.js";

function startTime() {
  const text = byId("orbit-start").value.trim().replace(" ", "T");
  if (!text) return new Date().toISOString().replace(/\.\d+/, "");
  return /(Z|[+-]\d\d:\d\d)$/i.test(text) ? text : `${text}Z`;
}

export async function openOrbit(file) {
  const validity = { start_time: startTime(), duration_s: Number(byId("orbit-duration").value) };
  const body = new FormData();
  for (const [name, value] of Object.entries({ ...validity, object: byId("orbit-object").value, file })) body.append(name, value);
  const { orbit, object, reading, warnings } = await (await post("v1/orbits/imports", body)).json();
  const settings = readSettings();
  // The position and the track were those of another orbit.
  const { longitude_deg, latitude_deg, altitude_m, track, track_error_m, ...kept } = settings.satellite ?? {};
  orbit.position_error_m = kept.orbit?.position_error_m;
  showSettings({ ...settings, satellite: { ...kept, orbit }, validity });
  return [`Took ${reading}${object ? ` for ${object}` : ""}. Plan to use it.`, ...warnings].join(" ");
}
