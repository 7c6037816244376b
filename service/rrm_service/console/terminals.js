// Reading a file of terminals through the service, and showing how it was read.

import { post } from "./api.js";
import { byId, element, foldedList, warnings } from "./dom.js";
import { count } from "./words.js";

const form = byId("choices-form");

export async function importUsers(file, withChoices) {
  await offerChoices();
  byId("choices").hidden = false;
  if (!withChoices) form.reset();
  const body = new FormData(form);
  body.append("file", file);
  byId("reading").replaceChildren();
  try {
    const imported = await (await post("v1/users/imports", body)).json();
    showReading(file.name, imported);
    return imported.users;
  } catch (problem) {
    const asked = problem.errors?.map((error) => form.elements[error.field]).find(Boolean);
    if (asked) {
      byId("choices").open = true;
      asked.focus();
    }
    throw problem;
  }
}

/** The reader's choices come from the API's own description, so none can be left out. */
async function offerChoices() {
  if (form.querySelector("label")) return;
  const { components } = await (await fetch("openapi.json")).json();
  const fields = Object.entries(components.schemas.ImportRequest.properties).filter(([name]) => name !== "file");
  const labels = fields.map(([name, field]) => {
    const options = field.enum?.map((value) => element("option", {}, value));
    const input = options ? element("select", { name }, ...options) : element("input", { name, placeholder: "auto" });
    return element("label", { title: field.description }, name, input);
  });
  form.querySelector(".fields").replaceChildren(...labels);
}

function showReading(name, { users, reading, rejected, renamed, warnings: texts }) {
  const used = ({ column, field, unit }) => `${column} → ${field}${unit ? `, from ${unit}` : ""}`;
  const report = ({ line, id, reason }) => `Line ${line}${id ? ` (${id})` : ""}: ${reason}`;
  const lists = [
    ["columns used", reading.used_columns, used],
    ["columns ignored", reading.ignored_columns, String],
    ["rows rejected", rejected, report],
    ["rows renamed", renamed, report],
  ].filter(([, items]) => items.length);
  byId("reading").replaceChildren(
    element("p", {}, element("strong", {}, `${count(users.length)} users`), ` from ${name}`),
    ...lists.map(([title, items, render]) => foldedList(`${count(items.length)} ${title}`, items, render)),
    ...warnings(texts),
  );
}
