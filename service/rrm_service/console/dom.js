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

/** A folded list that shows a page of its items at a time, since there may be thousands. */
export function foldedList(title, items, render, page = 200) {
  const list = element("ul");
  const more = element("button", { className: "link", type: "button" }, "Show more");
  more.onclick = () => {
    const next = items.slice(list.children.length, list.children.length + page);
    list.append(...next.map((item) => element("li", {}, render(item))));
    more.hidden = list.children.length === items.length;
  };
  more.onclick();
  return element("details", {}, element("summary", {}, title), list, more);
}

export function download(name, blob) {
  const anchor = element("a", { href: URL.createObjectURL(blob), download: name });
  anchor.click();
  setTimeout(() => URL.revokeObjectURL(anchor.href), 60_000);
}
