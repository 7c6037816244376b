// How two plans for the same users differ. The service says so for an update, but not for a fresh plan.

import { forEachGrant } from "./documents.js";

// As in the engine: a rate that moves by a smaller part of itself has moved only by arithmetic.
const SAME_RATE = 1e-6;

const keyOf = (frame, beam) => `${frame} ${beam.beam_index} ${beam.carrier ?? 0}`;
const litBeams = (plan) => new Map(plan.frames.flatMap(({ beams }, frame) => beams.map((beam) => [keyOf(frame, beam), beam])));

/** A beam's slots and MODCODs, as text that can be compared. */
function slotsOf({ segments, signalling }) {
  const runs = signalling ? [...segments, signalling] : segments;
  return runs.map((run) => `${run.first_slot} ${run.slot_count} ${run.modcod} ${run.fecframe} ${run.plframes ?? 0}`).join();
}

/** `lit` holds the beams that are new. The rest are counts of beams. */
function compareBeams(before, after) {
  const earlier = litBeams(before);
  const beams = { lit: new Set(), kept: 0, repowered: 0, reslotted: 0, onOtherModulators: 0 };
  for (const [key, beam] of litBeams(after)) {
    const was = earlier.get(key);
    if (!was) {
      beams.lit.add(beam);
      continue;
    }
    beams.kept++;
    if (beam.power_w !== was.power_w) beams.repowered++;
    if (slotsOf(beam) !== slotsOf(was)) beams.reslotted++;
    if (beam.modulator !== was.modulator) beams.onOtherModulators++;
  }
  return { ...beams, darkened: earlier.size - beams.kept };
}

/** Beside beams and powers, the table on board holds a transparent payload's modulators, or else slots and MODCODs. */
function tableDiffers({ payload }, beams) {
  if (beams.lit.size > 0 || beams.darkened > 0 || beams.repowered > 0) return true;
  return payload.processing === "transparent" ? beams.onOtherModulators > 0 : beams.reslotted > 0;
}

function beamsByUser(plan) {
  const keys = plan.users.map(() => new Set());
  forEachGrant(plan, (row, grant, segment, beam, frame) => keys[row].add(keyOf(frame, beam)));
  return keys.map((set) => [...set].join());
}

/** The rows of the users whose beams or rates differ. One that is left with no rate is not among the `slower`. */
function compareUsers(before, after) {
  const had = beamsByUser(before), has = beamsByUser(after);
  const users = { reassigned: new Set(), newlyServed: [], faster: [], slower: [] };
  after.users.forEach(({ rate_bps: nowBps }, row) => {
    const wasBps = before.users[row].rate_bps;
    if (has[row] !== had[row]) users.reassigned.add(row);
    if (nowBps === 0) return;
    if (wasBps === 0) users.newlyServed.push(row);
    else if (nowBps > wasBps * (1 + SAME_RATE)) users.faster.push(row);
    else if (nowBps < wasBps * (1 - SAME_RATE)) users.slower.push(row);
  });
  return users;
}

export function compare(before, after) {
  const beams = compareBeams(before, after);
  const uploadNeeded = after.changes?.upload_needed ?? tableDiffers(after, beams);
  return { before, ...beams, ...compareUsers(before, after), uploadNeeded };
}
