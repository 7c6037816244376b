// Requests and plans as files. Only what the page itself reads is checked here; the service checks the rest.

import { post, Problem } from "./api.js";

const isObject = (value) => value !== null && typeof value === "object" && !Array.isArray(value);
const SECTIONS = ["satellite", "payload", "payload.array", "superframe", "link", "options", "validity", "limits"];
const PLACES = ["users", "logon_areas", "limits.protected_sites"];
const TABLES = ["pools", "payload.array.elements", "payload.beams", "payload.carriers"];

export const valueAt = (document, path) => path.split(".").reduce((parent, name) => parent?.[name], document);

export async function textOf(blob) {
  const bytes = new Uint8Array(await blob.arrayBuffer());
  const encoding = bytes[0] === 0xff || bytes[1] === 0 ? "utf-16le" : bytes[0] === 0xfe ? "utf-16be" : "utf-8";
  return new TextDecoder(encoding).decode(bytes);
}

/** "plan", "request" or "users", for a dropped file. */
export async function kindOf(file) {
  if (!/^\s*\{/.test(await textOf(file.slice(0, 2000)))) return "users";
  const text = await textOf(file);
  if (/"plan_id"\s*:/.test(text)) return "plan";
  return /"payload"\s*:\s*\{/.test(text) && /"rf_power_w"\s*:/.test(text) ? "request" : "users";
}

export function parseJson(text, name) {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Problem(`${name} is not valid JSON: ${error.message}`);
  }
}

/** A file's "request" or "plan" and its text, in the object form that the page works with. */
export async function readDocument(file, kind) {
  const text = await textOf(file), found = parseJson(text, file.name);
  const inColumns = Array.isArray(found?.users?.id) && "plan_id" in found === (kind === "plan");
  if (!inColumns) return [found, text];
  const converted = await (await post("v1/conversions/from-columns", new Blob([`{"${kind}":`, text, "}"]))).json();
  return [converted[kind], JSON.stringify(converted[kind])];
}

export function checkRequest(request, name) {
  const refuse = (why) => {
    throw new Problem(`${name} is not a plan request: ${why}.`);
  };
  if (!isObject(request)) refuse("it must be one JSON object");
  if ("plan_id" in request) refuse("it is a plan, which Open plan takes");
  for (const path of ["satellite", "payload"]) if (!request[path]) refuse(`it has no ${path}`);
  for (const path of SECTIONS) if (!isObject(valueAt(request, path) ?? {})) refuse(`${path} must be an object`);
  for (const path of [...PLACES, ...TABLES]) {
    const rows = valueAt(request, path) ?? [];
    if (!Array.isArray(rows)) refuse(`${path} must be a list`);
    const numbers = PLACES.includes(path) ? ["latitude_deg", "longitude_deg"] : [];
    rows.forEach((row, place) => {
      if (!isObject(row)) refuse(`${path}[${place}] must be an object`);
      for (const field of numbers) if (!Number.isFinite(row[field])) refuse(`${path}[${place}].${field} must be a number`);
    });
  }
  return request;
}

/** The settings indented, then each user on a line. */
export function requestText(settings, users) {
  const text = JSON.stringify(settings, null, 2);
  if (!users) return `${text}\n`;
  return `${text.slice(0, -2)},\n  "users": [\n${users.map((user) => `    ${JSON.stringify(user)}`).join(",\n")}\n  ]\n}\n`;
}

export const settingsOf = ({ format_version, plan_id, summary, warnings, changes, frames, users, ...settings }) => settings;

export const statedErrorDeg = (plan) => plan.satellite.pointing_error_deg ?? 0;

/** A plan's user as a request would list it. */
export const requested = ({ rate_bps, unserved_reason, atmospheric_loss_db, ...user }) => user;

/** Calls `visit(row, grant, segment, beam, frame)` for each user's part of each segment, in time order. */
export function forEachGrant(plan, visit) {
  const rowOf = new Map(plan.users.map(({ id }, row) => [id, row]));
  plan.frames.forEach(({ beams }, frame) => {
    for (const beam of beams) {
      for (const segment of beam.segments) for (const grant of segment.users) visit(rowOf.get(grant.id), grant, segment, beam, frame);
    }
  });
}
