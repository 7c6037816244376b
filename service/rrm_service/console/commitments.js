// Which commitments are met. The service judges each one, so no rounded figure decides it here.

import { byId } from "./dom.js";
import { shortPools } from "./pool-rates.js";
import { counted } from "./words.js";

export const missesCommitments = (summary) => summary.missed_commitments > 0 || shortPools(summary).length > 0;

/** The rows of the `terminals`, and the ids of the `pools`, that are short in `summary` and not in `other`. */
export function shortOnlyIn(summary, other, users) {
  const missed = new Set(summary.missed_commitment_ids), missedInOther = new Set(other.missed_commitment_ids);
  const shortInOther = new Set(shortPools(other).map(({ id }) => id));
  return {
    terminals: [...users.keys()].filter((row) => missed.has(users[row].id) && !missedInOther.has(users[row].id)),
    pools: shortPools(summary).map(({ id }) => id).filter((id) => !shortInOther.has(id)),
  };
}

const countCommitted = (holders = []) => holders.filter((holder) => holder.committed_bps > 0).length;

export const hasCommitments = (plan) => countCommitted(plan.users) + countCommitted(plan.pools) > 0;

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
