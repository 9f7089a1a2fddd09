// Building elements. Text only ever becomes text nodes, so no name is read as markup.

export function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value === true) node.setAttribute(name, "");
    else if (value || value === 0) node.setAttribute(name, value);
  }
  node.append(...children.flat(Infinity).filter(Boolean));
  return node;
}

// A user's name. A long one may break where its parts end.
export function named(text) {
  const parts = /\S{12}/.test(text) ? text.split(/(?<=[._/:])/) : [text];
  return element(
    "bdi",
    {},
    parts.map((part, place) => [place > 0 && element("wbr"), part]),
  );
}

export const note = (...text) => element("p", { class: "note" }, text);
export const warning = (...text) => element("p", { class: "warning" }, text);
export const support = (...text) => element("span", { class: "support" }, text);
export const ends = (text) => [" ", element("span", { class: "support ends" }, text)];

// A column has a `heading`, a `content` for each row, and may have a `class` and `sorted`.
export function table(columns, rows) {
  const shown = columns.filter(Boolean);
  const heading = (one) =>
    element("th", { scope: "col", class: one.class, "aria-sort": one.sorted }, one.heading);
  const line = (row) =>
    element(
      "tr",
      {},
      shown.map((one) => element("td", { class: one.class }, one.content(row))),
    );
  // Several tables may share their columns, so each takes a copy of the headings.
  const head = element("thead", {}, element("tr", {}, shown.map(heading))).cloneNode(true);
  const body = element("tbody", {}, rows.map(line));
  return element("div", { class: "scroll" }, element("table", {}, head, body));
}

export const isNarrow = () => matchMedia("(max-width: 44rem)").matches;
