// What each pool gets, beside what it was sold.

import { byId, element, pagedTable } from "./dom.js";
import { counted, megabits } from "./words.js";

export const shortPools = (summary) => (summary.pools ?? []).filter((pool) => pool.shortfall_bps > 0);

/** `summary` is the plan's own, or a what-if's. */
export function showPools(plan, summary, title = "Pools") {
  const pools = (summary.pools ?? []).map((pool, row) => ({ ...plan.pools[row], ...pool }));
  pools.sort((a, b) => b.shortfall_bps - a.shortfall_bps);
  const table = pagedTable(["Mbit/s", "Rate", "Committed", "Max", "Short"], pools, poolRow, { noun: "pool", page: 10 });
  const note = pools.some(isOwedLess) ? "* Its terminals demand less than this, and it is owed only what they demand." : "";
  byId("pools").hidden = !pools.length;
  byId("pools").replaceChildren(element("h2", {}, title), ...table, element("p", { className: "note" }, note));
}

const isOwedLess = ({ owed_bps, committed_bps }) => owed_bps < committed_bps;

function poolRow(pool) {
  const { id, users, rate_bps, committed_bps, max_bps = null, shortfall_bps } = pool;
  const figures = [
    megabits(rate_bps),
    committed_bps ? `${megabits(committed_bps)}${isOwedLess(pool) ? "*" : ""}` : "–",
    max_bps === null ? "–" : megabits(max_bps),
    shortfall_bps ? megabits(shortfall_bps) : "–",
  ];
  return element("tr", { className: shortfall_bps ? "warning" : "" },
    element("th", { scope: "row", title: counted(users, "terminal") }, id),
    ...figures.map((text) => element("td", {}, text)));
}
