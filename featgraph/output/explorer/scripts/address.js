// The address holds the whole view, so that Back works and a view can be linked to.

import { element, note } from "./dom.js";
import { whole } from "./wording.js";

const PAGE_ROWS = 100;

export const state = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

function encoded(values) {
  const given = Object.entries(values).filter(([, value]) => (value ?? "") !== "");
  return `#${new URLSearchParams(given)}`;
}

// The address of another view of the same model, and that of this view with some changes.
export const address = (values) => encoded({ model: state().model, ...values });
export const changed = (values) => encoded({ ...state(), page: null, ...values });

export function change(values) {
  location.hash = changed(values);
}

const labelled = (label, input) => element("label", {}, element("span", {}, label), input);

// A menu that sets one value of the address, and clears those that depend on it.
export function menu(label, name, options, chosen, cleared = {}) {
  const shown = options.filter(Boolean);
  if (shown.length < 2) return null;
  const option = ([value, text]) =>
    Object.assign(element("option", { selected: `${value}` === `${chosen ?? ""}` }, text), {
      value,
    });
  const pick = (event) => change({ ...cleared, [name]: event.target.value });
  return labelled(
    label,
    element("select", { id: `choose-${name}`, change: pick }, shown.map(option)),
  );
}

export function field(label, name, value, attributes) {
  const enter = (event) => change({ [name]: event.target.value });
  return labelled(
    label,
    element("input", { id: `choose-${name}`, value, change: enter, ...attributes }),
  );
}

export function button(id, label, text, values, isOff) {
  const attributes = { id, type: "button", title: label, "aria-label": label, disabled: isOff };
  return element("button", { ...attributes, click: () => change(values) }, text);
}

// The rows of the present page, and the controls that turn it.
export function paged(rows) {
  const last = Math.max(Math.ceil(rows.length / PAGE_ROWS), 1);
  const page = Math.min(Math.max(Number.parseInt(state().page, 10) || 1, 1), last);
  const first = (page - 1) * PAGE_ROWS;
  const shown = rows.slice(first, first + PAGE_ROWS);
  const words = `Rows ${whole(first + 1)} to ${whole(first + shown.length)} of ${whole(rows.length)}`;
  const pager = element(
    "div",
    { class: "controls", id: "pager" },
    last > 1 && button("earlier", "Previous page", "‹", { page: page - 1 }, page === 1),
    last > 1 && button("later", "Next page", "›", { page: page + 1 }, page === last),
    note(rows.length ? words : "No row meets these conditions."),
  );
  return { shown, pager };
}
