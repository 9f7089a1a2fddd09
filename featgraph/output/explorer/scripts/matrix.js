// The view of the matrix: its order, its zoom, and moving in it by keyboard.

import { button, change, menu } from "./address.js";
import { arrow, cellAddress, cellRecord } from "./cells.js";
import { chart } from "./charts.js";
import { element, isNarrow, named, note } from "./dom.js";
import { deepest, described, heatmap } from "./heatmap.js";
import { counted, whole } from "./wording.js";

const MOVES = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

// The row and the column that the keyboard is on. It outlasts a change of the zoom.
let cursor = null;

// A window is the first row, the number of rows, the first column and the number of columns.
function fitted([top, rows, left, columns], count) {
  return [
    [top, rows],
    [left, columns],
  ].flatMap(([first, length]) => {
    const kept = clamp(Math.round(length) || count, 1, count);
    return [clamp(Math.round(first) || 0, 0, count - kept), kept];
  });
}

function zoomed([top, rows, left, columns], factor) {
  const [row, column] = cursor ?? [top, left];
  return [
    row - (row - top) * factor,
    Math.ceil(rows * factor),
    column - (column - left) * factor,
    Math.ceil(columns * factor),
  ];
}

function ordered(model, order, count) {
  if (order === "size") return model.features.slice(0, count);
  const places =
    order === "name" ? model.byName.filter((place) => place < count) : model.byClusters[count];
  return places.map((place) => model.features[place]);
}

function zoomButtons(view, count, at) {
  const [top, rows, left, columns] = view;
  const move = (id, label, sign, down, right) => {
    const next = [
      top + down * Math.ceil(rows / 2),
      rows,
      left + right * Math.ceil(columns / 2),
      columns,
    ];
    return button(id, label, sign, at(next), `${fitted(next, count)}` === `${view}`);
  };
  const isAll = rows === count && columns === count;
  return element(
    "div",
    { class: "buttons" },
    button("zoom-in", "Zoom in", "+", at(zoomed(view, 0.5)), rows * columns === 1),
    button("zoom-out", "Zoom out", "−", at(zoomed(view, 2)), isAll),
    button("zoom-all", "Show the whole matrix", "All", { zoom: null }, isAll),
    move("move-left", "Move left", "←", 0, -1),
    move("move-up", "Move up", "↑", -1, 0),
    move("move-down", "Move down", "↓", 1, 0),
    move("move-right", "Move right", "→", 0, 1),
  );
}

// Clicks, dragging and keys. `at` gives the changes of the address for another window.
function listen(node, model, features, view, at, readout) {
  const [top, rows, left, columns] = view;
  const open = (row, column) => {
    location.hash = cellAddress(features[row], features[column]);
  };
  const point = (row, column) => {
    cursor = [clamp(row, top, top + rows - 1), clamp(column, left, left + columns - 1)];
    const [source, target] = cursor.map((place) => features[place]);
    const [y, x] = [cursor[0] - top, cursor[1] - left];
    readout.replaceChildren(
      named(source.label),
      arrow(model.family),
      named(target.label),
      `: ${described(model, source, target)}`,
    );
    Plotly.relayout(node, {
      shapes: [
        { type: "rect", x0: x - 0.5, x1: x + 0.5, y0: y - 0.5, y1: y + 0.5, line: { width: 2 } },
      ],
    });
  };
  node.on("plotly_click", ({ points: [{ x, y }] }) => open(top + y, left + x));
  node.on("plotly_relayout", (changes) => {
    if (changes.shapes) return;
    const span = (first, { range }) => {
      const [from, to] = range.map(Math.round).sort((a, b) => a - b);
      return [first + Math.max(from, 0), to - Math.max(from, 0) + 1];
    };
    const [down, across] = [span(top, node.layout.yaxis), span(left, node.layout.xaxis)];
    change(
      at([
        down[0],
        Math.min(down[1], top + rows - down[0]),
        across[0],
        Math.min(across[1], left + columns - across[0]),
      ]),
    );
  });
  node.addEventListener(
    "focus",
    () => node.matches(":focus-visible") && point(...(cursor ?? [top, left])),
  );
  node.addEventListener("keydown", (event) => {
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    const [row, column] = cursor ?? [top, left];
    const factor = { "+": 0.5, "=": 0.5, "-": 2 }[event.key];
    if (MOVES[event.key]) {
      event.preventDefault();
      point(row + MOVES[event.key][0], column + MOVES[event.key][1]);
    } else if (factor) change(at(zoomed(view, factor)));
    else if (event.key === "Enter") open(row, column);
  });
}

export function matrixView(family, models, wanted) {
  const model = models.find((one) => one.sets.includes(wanted.set)) ?? models[0];
  const unzoomed = { zoom: null };
  const sets = menu(
    "Feature set",
    "set",
    models.map((one) => [one.sets[0], one.sets.join("+")]),
    model.sets[0],
    { ...unzoomed, count: null },
  );
  const counts = Object.keys(model.byClusters).map(Number);
  const usual = counts.findLast((count) => count <= (isNarrow() ? 24 : 48)) ?? counts[0];
  const count = counts.includes(Number(wanted.count)) ? Number(wanted.count) : usual;
  if (!count) {
    const content = [
      element("div", { class: "controls" }, sets),
      note(
        "This page has no matrix of this set: no feature was fitted, or it holds too few cells.",
      ),
    ];
    return { title: "The matrix", content, models: [model] };
  }
  const orders = ["clusters", "name", "size"];
  const order = orders.includes(wanted.order)
    ? wanted.order
    : orders[Number(model.features.length <= 20)];
  const features = ordered(model, order, count);
  const view = fitted((wanted.zoom ?? "").split("-").map(Number), count);
  const [top, rows, left, columns] = view;
  if (
    cursor &&
    !(cursor[0] >= top && cursor[0] < top + rows && cursor[1] >= left && cursor[1] < left + columns)
  )
    cursor = null;
  const at = (other) => ({ count, zoom: fitted(other, count).join("-") });
  const [sources, targets] = [
    features.slice(top, top + rows),
    features.slice(left, left + columns),
  ];
  const rare = model.features.length - model.fitted;
  const reach = deepest(model, count);
  const figure = (width = 1100) => heatmap(model, sources, targets, reach, width);
  const hint = isNarrow()
    ? "Tap a cell to open it."
    : "Drag to zoom, and click a cell to open it. By keyboard, use the arrows, + and −, and Enter.";
  const readout = Object.assign(note(hint), { id: "readout", ariaLive: "polite" });
  const attributes = {
    id: "matrix",
    tabindex: 0,
    role: "application",
    "aria-label": "The matrix",
    "aria-describedby": "readout",
  };
  const countOption = (one) => [
    one,
    one === model.features.length ? `all ${whole(one)}` : `the ${whole(one)} commonest`,
  ];
  const content = [
    element(
      "div",
      { class: "controls" },
      sets,
      menu("Features", "count", counts.map(countOption), count, unzoomed),
      menu(
        "Order by",
        "order",
        orders.map((one) => [one, one]),
        order,
        unzoomed,
      ),
      zoomButtons(view, count, at),
    ),
    readout,
    chart(attributes, figure, (node) => listen(node, model, features, view, at, readout)),
    note(
      count < model.fitted &&
        `These are the ${whole(count)} commonest features, and the search finds the others. `,
      rare > 0 &&
        `${counted(rare, "feature")} of this set ${rare > 1 ? "were" : "was"} too rare to be ${family.isTest ? "tested" : "fitted"}.`,
    ),
  ];
  const cells = sources
    .flatMap((source) => targets.map((target) => model.cell(source, target)))
    .filter(Boolean);
  return {
    title: "The matrix",
    content,
    models: [model],
    figure,
    records: cells.length && (() => cells.map(cellRecord)),
  };
}
