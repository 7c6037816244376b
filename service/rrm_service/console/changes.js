// How two plans for the same users differ. The service says so for an update, but not for a fresh plan.

import { forEachGrant } from "./documents.js";

const keyOf = (frame, beam) => `${frame} ${beam.beam_index} ${beam.carrier ?? 0}`;
const litBeams = (plan) => new Map(plan.frames.flatMap(({ beams }, frame) => beams.map((beam) => [keyOf(frame, beam), beam])));

function beamsByUser(plan) {
  const keys = plan.users.map(() => new Set());
  forEachGrant(plan, (row, grant, segment, beam, frame) => keys[row].add(keyOf(frame, beam)));
  return keys.map((set) => [...set].join());
}

/** `lit` holds the beams that are new, and `reassigned` the rows of the users whose beams differ. */
export function compare(before, after) {
  const [was, now] = [before, after].map(litBeams), [had, has] = [before, after].map(beamsByUser);
  const lit = new Set([...now].filter(([key]) => !was.has(key)).map(([, beam]) => beam)), kept = now.size - lit.size;
  return { before, lit, kept, darkened: was.size - kept, reassigned: new Set([...has.keys()].filter((row) => has[row] !== had[row])) };
}
