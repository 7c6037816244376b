// When one user is served along the cycle.

import { forEachGrant } from "./documents.js";
import { byId, element, foldedList, link } from "./dom.js";
import { counted, milliseconds, percent } from "./words.js";

export function showDwells(plan, user, onFrame) {
  const parts = [];
  forEachGrant(plan, (row, grant, segment, beam, frame) => row === user && parts.push({ grant, segment, beam, frame }));
  if (!parts.length) return byId("dwells").replaceChildren();
  const { slots_per_frame: slots = 64, symbols_per_slot: symbols = 9000 } = plan.superframe ?? {};
  const frames = plan.frames.length, dwellS = (slots * symbols) / plan.payload.symbol_rate_baud;

  function span(className, start, length, properties = {}) {
    const node = element("div", { className, ...properties });
    Object.assign(node.style, { left: `${(100 * start) / frames}%`, width: `${(100 * length) / frames}%` });
    return node;
  }
  function words({ grant, segment: { first_slot, slot_count, plframes, modcod }, beam, frame }) {
    const size = plframes ? counted(plframes, "PLFRAME") : `slots ${first_slot} to ${first_slot + slot_count - 1}`;
    const source = Number.isInteger(beam.modulator) ? ` from modulator ${beam.modulator}` : "";
    return `Frame ${frame}, at ${milliseconds(frame * dwellS)}: beam ${beam.beam_index}${source}, ${percent(grant.share)} of ${size} in ${modcod}`;
  }
  const dwells = new Set(parts.map(({ frame }) => frame)).size;
  const strip = element("div", { className: "cycle", role: "img", ariaLabel: `Served in ${dwells} of ${frames} dwells` },
    ...parts.map((part) => span("dwell", part.frame, 1, { title: words(part), onclick: () => onFrame(part.frame) })),
    ...parts.map(({ frame, segment }) => span("segment", frame + segment.first_slot / slots, segment.slot_count / slots)));
  // Under format 5 a segment's slots give only its order and its rough share of the dwell.
  const key = `pale: dwell, dark: its slots${parts[0].segment.plframes ? ", roughly" : ""}`;
  byId("dwells").replaceChildren(
    strip,
    element("div", { className: "axis note" }, ...["0", key, milliseconds(frames * dwellS)].map((text) => element("span", {}, text))),
    foldedList(`Served in ${dwells} of ${frames} dwells`, parts, (part) => link(words(part), () => onFrame(part.frame))),
  );
}
