// Whether every commitment is met. The service judges each one, so no rounded figure decides it here.

import { byId } from "./dom.js";
import { shortPools } from "./pool-rates.js";
import { counted } from "./words.js";

export const missesCommitments = (summary) => summary.missed_commitments > 0 || shortPools(summary).length > 0;

const countCommitted = (holders = []) => holders.filter((holder) => holder.committed_bps > 0).length;

function allMet(plan, summary, where) {
  const terminals = countCommitted(plan.users), pools = countCommitted(plan.pools);
  if (terminals + pools === 0 || missesCommitments(summary)) return "";
  const holders = [];
  if (terminals > 0) holders.push(counted(terminals, "terminal"));
  if (pools > 0) holders.push(counted(pools, "pool"));
  return `All commitments are met${where}: ${holders.join(" and ")}.`;
}

/** `summary` is the plan's own, or that of the case that `where` names. */
export function showAllMet(plan, summary, where = "") {
  const text = allMet(plan, summary, where);
  byId("all-met").textContent = text;
  byId("all-met").hidden = !text;
}
