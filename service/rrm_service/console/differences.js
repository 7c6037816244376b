// What a what-if or an update changes, in words. Only what differs gets a line, and the rest is named in one.

import { LOST, rowsWith, SLOWED } from "./colours.js";
import { hasCommitments, shortOnlyIn } from "./commitments.js";
import { statedErrorDeg } from "./documents.js";
import { element, factTable, foldedList, link } from "./dom.js";
import { userList } from "./panels.js";
import { shortPools } from "./pool-rates.js";
import { count, counted, movement, rate, twoFigures, watts } from "./words.js";

// Smaller differences come of adding up in another order.
const LEAST_BPS = 1;
const LEAST_W = 1e-6;

/** Something that may have changed, with the rows of a table and the folded lists that say how. It is unchanged if it has neither. */
const topic = (name, facts, lists = []) => ({ name, facts: facts.filter(Boolean), lists: lists.filter(Boolean) });
const hasChanged = ({ facts, lists }) => facts.length > 0 || lists.length > 0;

// Each of these gives a row of the table, or nothing.
const countFact = (label, value) => value > 0 && [label, count(value)];
const countChange = (label, before, after) => before !== after && [label, `${count(before)} → ${count(after)}`];
const rateChange = (label, before, after) => Math.abs(after - before) >= LEAST_BPS && [label, movement(rate, before, after)];
const powerChange = (label, before, after) => Math.abs(after - before) >= LEAST_W && [label, movement(watts, before, after)];
const partFact = (label, part, whole) => whole > 0 && [label, element("strong", {}, `${count(part)} of ${count(whole)}`)];

/** `first` are facts that stand above the topics' own. */
function describe(first, topics, ifNothing) {
  const changed = topics.filter(hasChanged);
  if (changed.length === 0) return [element("p", { className: "verdict" }, ifNothing), factTable(first)];
  const parts = [factTable([...first, ...changed.flatMap(({ facts }) => facts)]), ...changed.flatMap(({ lists }) => lists)];
  const unchanged = topics.filter((one) => !hasChanged(one)).map(({ name }) => name);
  if (unchanged.length > 0) parts.push(element("p", { className: "note" }, `Unchanged: ${unchanged.join(", ")}.`));
  return parts;
}

const throughputTopic = (before, after) => topic("throughput", [rateChange("Throughput", before.throughput_bps, after.throughput_bps)]);

const poolShortfallBps = (summary) => shortPools(summary).reduce((sum, pool) => sum + pool.shortfall_bps, 0);

const poolList = (title, ids) => ids.length > 0 && foldedList(`${counted(ids.length, "pool")} ${title}`, ids, String);

function commitmentList(title, users, rows, onPick) {
  if (rows.length === 0) return null;
  return foldedList(`${counted(rows.length, "commitment")} ${title}`, rows, (row) => link(users[row].id, () => onPick(row)));
}

/** The lists tell what the counts cannot: that as many are missed, but not the same ones. */
function commitmentTopic({ users }, before, after, onPick) {
  const missed = shortOnlyIn(after, before, users), met = shortOnlyIn(before, after, users);
  const facts = [
    countChange("Commitments missed", before.missed_commitments, after.missed_commitments),
    rateChange("Rate unmet", before.unmet_committed_bps ?? 0, after.unmet_committed_bps ?? 0),
    countChange("Pools short", shortPools(before).length, shortPools(after).length),
    rateChange("Pools' shortfall", poolShortfallBps(before), poolShortfallBps(after)),
  ];
  const lists = [
    commitmentList("newly missed", users, missed.terminals, onPick),
    commitmentList("newly met", users, met.terminals, onPick),
    poolList("newly short", missed.pools),
    poolList("no longer short", met.pools),
  ];
  return topic("which commitments are met", facts, lists);
}

/** What a what-if's `evaluation` takes from the plan as it stands. */
export function trialDifferences(plan, summary, evaluation, onPick) {
  const lost = rowsWith(LOST, evaluation), slowed = rowsWith(SLOWED, evaluation);
  const harmed = [
    userList(" lost: no MODCOD of theirs closes", plan.users, lost, onPick),
    userList(" slowed: some of their MODCODs fail", plan.users, slowed, onPick),
  ];
  const topics = [
    topic("users' rates", [lost.length > 0 && ["Users lost", element("strong", {}, count(lost.length))]], harmed),
    throughputTopic(summary, evaluation.summary),
  ];
  if (hasCommitments(plan)) topics.push(commitmentTopic(plan, summary, evaluation.summary, onPick));
  return describe([], topics, "No rate would change: every user keeps what the plan gives it.");
}

/** The users in these rows, the largest change of rate first. */
function rateList(title, before, after, rows, onPick) {
  if (rows.length === 0) return null;
  const changeBps = (row) => Math.abs(after.users[row].rate_bps - before.users[row].rate_bps);
  const item = (row) => {
    const { id, rate_bps } = after.users[row];
    return element("span", {}, link(id, () => onPick(row)), `: ${movement(rate, before.users[row].rate_bps, rate_bps)}`);
  };
  return foldedList(`${counted(rows.length, "user")} ${title}`, [...rows].sort((a, b) => changeBps(b) - changeBps(a)), item);
}

function userTopics(plan, { before, unserved, newlyServed, slower, faster, reassigned }, onPick) {
  const list = (title, rows) => userList(` ${rows.length === 1 ? "user" : "users"} ${title}`, plan.users, rows, onPick);
  return [
    topic("who is served", [], [list("no longer served", unserved), list("newly served", newlyServed)]),
    topic("served users' rates", [], [rateList("slower", before, plan, slower, onPick), rateList("faster", before, plan, faster, onPick)]),
    topic("each user's beams", [], [list("in other beams", [...reassigned])]),
  ];
}

function beamTopics({ lit, darkened, kept, repowered, reslotted, onOtherModulators }) {
  const moved = lit.size > 0 || darkened > 0;
  const beams = [
    countFact("Beams newly lit", lit.size),
    countFact("Beams darkened", darkened),
    moved && ["Beams kept", count(kept)],
    countFact("Beams at another power", repowered),
    countFact("Beams on another modulator", onOtherModulators),
  ];
  const topics = [topic("beams and their powers", beams)];
  // Slots are compared in the beams that both plans have, which says little once others are lit.
  if (!moved) topics.push(topic("slots and MODCODs", [countFact("Beams with other slots or MODCODs", reslotted)]));
  return topics;
}

/** How much of the harm that the what-if showed is mended. */
function mendedFacts(plan, summary, { earlier, unserved }) {
  const tried = earlier.trial.evaluation, stillLost = new Set(unserved);
  const lost = rowsWith(LOST, tried), served = lost.filter((row) => !stillLost.has(row));
  const broken = shortOnlyIn(tried.summary, earlier.summary, plan.users);
  const stillMissed = new Set(summary.missed_commitment_ids), stillShort = new Set(shortPools(summary).map(({ id }) => id));
  const terminalsMet = broken.terminals.filter((row) => !stillMissed.has(plan.users[row].id));
  const poolsMet = broken.pools.filter((id) => !stillShort.has(id));
  return [
    partFact("Lost users now served", served.length, lost.length),
    partFact("Commitments restored", terminalsMet.length + poolsMet.length, broken.terminals.length + broken.pools.length),
  ];
}

/** How an updated plan differs from the plan before it, taken without the what-if. */
export function updateDifferences(plan, summary, change, onPick) {
  const { earlier } = change, lossPercent = plan.changes?.limit_cost?.geometric_mean_loss_percent;
  const first = [
    ...mendedFacts(plan, summary, change),
    ["Upload needed", element("strong", {}, change.uploadNeeded ? "yes" : "no")],
    change.afresh && ["Pointing error", `${statedErrorDeg(earlier.plan)}° → ${statedErrorDeg(plan)}°`],
    (change.afresh || plan.changes.replanned) && ["Planned afresh", "yes"],
    lossPercent > 0 && ["Cost of holding the beams", `about ${twoFigures(lossPercent)}%`],
  ];
  const topics = [
    throughputTopic(earlier.summary, summary),
    topic("radiated power", [powerChange("Radiated power", earlier.summary.radiated_power_w, summary.radiated_power_w)]),
    ...userTopics(plan, change, onPick),
    ...beamTopics(change),
  ];
  if (hasCommitments(plan)) topics.push(commitmentTopic(plan, earlier.summary, summary, onPick));
  return describe(first, topics, "Nothing changed: every rate, beam, power and MODCOD is as it was.");
}
