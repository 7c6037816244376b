// Building the page. Strings only ever become text nodes, never markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export const button = (label, onclick, properties = {}) => element("button", { type: "button", onclick, ...properties }, label);

export const link = (label, onclick) => button(label, onclick, { className: "link" });

export function onSubmit(form, action) {
  byId(form).onsubmit = (event) => {
    event.preventDefault();
    action();
  };
}

export function factTable(facts) {
  const row = ([name, value]) =>
    element("tr", {}, element("th", { scope: "row" }, name), element("td", {}, value));
  return element("table", {}, ...facts.filter(Boolean).map(row));
}

export const warnings = (texts) => texts.map((text) => element("p", { className: "warning" }, text));

/** Fills `parent` with a page of items, since there may be thousands. `more` then adds the next. */
function fillByPages(parent, more, items, render, page) {
  parent.replaceChildren();
  more.onclick = () => {
    parent.append(...items.slice(parent.children.length, parent.children.length + page).map(render));
    more.hidden = parent.children.length === items.length;
  };
  more.onclick();
}

export function foldedList(title, items, render, page = 200) {
  const list = element("ul"), more = link("Show more");
  fillByPages(list, more, items, (item) => element("li", {}, render(item)), page);
  return element("details", {}, element("summary", {}, title), list, more);
}

/** The parts of a table of items with ids. One of several pages has a box to find them by. */
export function pagedTable(headings, items, renderRow, { noun, page }) {
  const body = element("tbody"), more = link("Show more"), label = `Find a ${noun}`;
  const find = element("input", { type: "search", ariaLabel: label, placeholder: label, hidden: items.length <= page });
  find.oninput = () => {
    const wanted = find.value.trim().toLowerCase();
    fillByPages(body, more, items.filter(({ id }) => String(id).toLowerCase().includes(wanted)), renderRow, page);
  };
  find.onkeydown = ({ key }) => key !== "Enter"; // which would submit a form around it
  find.oninput();
  const head = element("thead", {}, element("tr", {}, ...headings.map((text) => element("th", { scope: "col" }, text))));
  return [find, element("div", { className: "paged" }, element("table", {}, head, body), more)];
}

export function download(name, blob) {
  const anchor = element("a", { href: URL.createObjectURL(blob), download: name });
  anchor.click();
  setTimeout(() => URL.revokeObjectURL(anchor.href), 60_000);
}
