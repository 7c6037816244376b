// Opening, planning and saving, and the controls that ask for them.

import { post, Problem, withPlan } from "./api.js";
import { held, map, notify, pickUser, setPlan } from "./display.js";
import { checkRequest, kindOf, parseJson, readDocument, requested, requestText, settingsOf, textOf } from "./documents.js";
import { button, byId, download, element, onSubmit } from "./dom.js";
import { offerHeadroom } from "./headroom.js";
import { openOrbit } from "./orbit.js";
import { editPools, notePools, settingsFor } from "./pool-terms.js";
import { clearAntenna, clearSky, readSettings, setSetting, showSettings } from "./settings.js";
import { task } from "./tasks.js";
import { importUsers } from "./terminals.js";
import { offerWhatIfs } from "./whatif.js";
import { count, longitude } from "./words.js";

let usersFile = null;

async function readUsers(file, withChoices = false) {
  [usersFile, held.users] = [file, null];
  try {
    held.users = await importUsers(file, withChoices);
  } finally {
    await setPlan();
  }
  return `Read ${count(held.users.length)} users. Set the satellite and payload, then plan.`;
}

function takeUsers(users, name) {
  held.users = users;
  byId("choices").hidden = true;
  byId("reading").replaceChildren(element("p", {}, `${count(users.length)} users from ${name}`));
}

async function makePlan() {
  if (!held.users) throw new Problem("There are no terminals yet. Choose a file, or load the example.");
  const started = performance.now();
  const planText = await (await post("v1/plans", JSON.stringify({ ...settingsFor(held.users), users: held.users }))).text();
  const plan = JSON.parse(planText);
  await showPlan({ planText, plan, notes: plan.warnings });
  return `Planned ${count(plan.users.length)} users in ${((performance.now() - started) / 1000).toFixed(1)} s.`;
}

/** Warnings that most users are out of view go above the map, with any longitude that they name. */
async function showPlan({ notes, ...shown }) {
  const aboutView = (text) => /out of the satellite's view|may be swapped|beyond payload\.max_scan_deg/.test(text);
  await setPlan({ ...shown, notes: notes.filter((text) => !aboutView(text)) });
  const text = notes.filter(aboutView).join(" "), named = text.match(/satellite\.longitude_deg at (-?[\d.]+) /);
  const take = () => {
    setSetting("satellite.longitude_deg", named[1]);
    byId("map").focus();
    task("Planning", makePlan);
  };
  if (!named) return notify(text);
  const where = longitude(Number(named[1]));
  notify(text.replace(named[0], `the satellite at ${where} `), button(`Plan from ${where}`, take, { id: "take-longitude", className: "primary" }));
}

/** The service checks a saved plan first, and its figures are shown, not the file's. */
async function openPlan(file) {
  const [plan, planText] = await readDocument(file, "plan");
  if (!plan?.plan_id) throw new Problem(`${file.name} is not a plan.`);
  const evaluation = await (await post("v1/evaluations", withPlan(planText, { report_users: [] }))).json();
  takeUsers(plan.users.map(requested), file.name);
  showSettings(settingsOf(plan));
  const summary = { ...evaluation.summary, peak_flux: evaluation.peak_flux };
  await showPlan({ planText, plan, summary, notes: [...evaluation.warnings, ...(plan.warnings ?? [])] });
  return `Opened plan ${plan.plan_id}.`;
}

/** Takes the payload alone, once the service has checked it. */
async function openAntenna(file) {
  const { payload } = parseJson(await textOf(file), file.name) ?? {};
  if (!payload) throw new Problem(`${file.name} holds no payload. Make one with rrm antenna --output.`);
  await post("v1/lattices", JSON.stringify({ payload }));
  showSettings({ ...readSettings(), payload });
  return `Took the payload from ${file.name}. Plan to use it.`;
}

/** Takes all of a request's settings, and its users if it has any. */
async function takeRequest({ users, ...settings }, name) {
  showSettings(settings);
  if (users?.length) takeUsers(users, name);
  notePools(held.users);
  await (users?.length ? setPlan() : preview());
  return `Took the settings${users?.length ? " and users" : ""} from ${name}. Plan to use them.`;
}

async function openRequest(file) {
  const [request] = await readDocument(file, "request");
  return takeRequest(checkRequest(request, file.name), file.name);
}

function saveRequest() {
  if (!byId("settings").reportValidity()) return;
  download("request.json", new Blob([requestText(settingsFor(held.users), held.users)], { type: "application/json" }));
}

function editSettings() {
  [byId("editor-text").value, byId("editor-error").textContent] = [requestText(settingsFor(held.users)), ""];
  byId("editor").showModal();
  byId("editor-text").setSelectionRange(0, 0);
  byId("editor-text").focus();
}

function useEditedSettings() {
  try {
    const request = checkRequest(parseJson(byId("editor-text").value, "This"), "This");
    byId("editor").close();
    task("Reading the settings", () => takeRequest(request, "the editor"));
  } catch (error) {
    byId("editor-error").textContent = error.message;
  }
}

/** Until there is a plan, the map follows the settings. */
const preview = () => held.plan || setPlan();

function onFile(opener, input, doing, work) {
  byId(opener).onclick = () => byId(input).click();
  byId(input).onchange = () => {
    const [file] = byId(input).files;
    byId(input).value = ""; // so that the same file can be chosen again
    if (file) task(doing, () => work(file));
  };
}

onFile("choose-users", "users-file", "Reading the file", readUsers);
onFile("open-plan", "plan-file", "Checking the plan", openPlan);
onFile("open-antenna", "antenna-file", "Checking the antenna", openAntenna);
onFile("open-orbit", "orbit-file", "Reading the orbit", async (file) => {
  const done = await openOrbit(file);
  await preview();
  return done;
});
onFile("open-system", "system-file", "Reading the request", openRequest);
byId("save-request").onclick = saveRequest;
byId("edit-request").onclick = editSettings;
byId("close-editor").onclick = () => byId("editor").close();
onSubmit("editor-form", useEditedSettings);
byId("edit-pools").onclick = () => editPools(held.users);
byId("close-pools").onclick = () => byId("pool-editor").close();
byId("clear-sky").onclick = () => {
  clearSky();
  preview();
};
byId("clear-antenna").onclick = clearAntenna;
onSubmit("settings", () => task("Planning", makePlan));
onSubmit("choices-form", () => task("Reading the file", () => readUsers(usersFile, true)));
onSubmit("find", () => {
  const wanted = byId("find-id").value;
  const row = held.plan.users.findIndex((user) => user.id === wanted || user.id === wanted.trim());
  if (row >= 0) pickUser(row);
  else {
    byId("user").replaceChildren(`No user has the id ${wanted}.`);
    byId("dwells").replaceChildren();
  }
});
byId("example").onclick = () =>
  task("Reading the example", async () => readUsers(new File([await (await fetch("console/airports.csv")).blob()], "airports.csv")));
byId("save-plan").onclick = () => download("plan.json", new Blob([held.planText], { type: "application/json" }));
byId("save-telecommands").onclick = () =>
  task("Making telecommands", async () => {
    const blob = await (await post("v1/exports/telecommands", withPlan(held.planText))).blob();
    download("telecommands.bin", blob);
    return `Downloaded ${count(blob.size)} octets of telecommands, with the default packet settings.`;
  });
byId("save-gateway").onclick = () =>
  task("Making the gateway's schedule", async () => {
    download("gateway.json", await (await post("v1/exports/gateway", withPlan(held.planText))).blob());
    return "Downloaded each modulator's dwells, and each terminal's.";
  });
byId("save-sns3").onclick = () =>
  task("Making the SNS3 files", async () => {
    const request = withPlan(held.planText, { sns3_numbering: "consecutive" });
    download("bstp.txt", await (await post("v1/exports/sns3", request)).blob());
    download("bstp-beams.csv", await (await post("v1/exports/sns3-beams", request)).blob());
    return "Downloaded the switching file, and the centre of each of its beam ids.";
  });
byId("zoom-in").onclick = () => map.view.zoomIn();
byId("zoom-out").onclick = () => map.view.zoomOut();
byId("fit").onclick = () => map.fit();
byId("settings").onchange = ({ target }) => {
  if (target.name.startsWith("satellite.") && target.validity.valid) preview();
};

document.ondragover = (event) => {
  event.preventDefault();
  document.body.classList.add("dragging");
};
document.ondragleave = () => document.body.classList.remove("dragging");
document.ondrop = (event) => {
  event.preventDefault();
  document.ondragleave();
  const [file] = event.dataTransfer.files;
  const openers = { plan: openPlan, request: openRequest, users: readUsers };
  if (file) task("Reading the file", async () => openers[await kindOf(file)](file));
};
offerWhatIfs();
offerHeadroom();
setPlan();
