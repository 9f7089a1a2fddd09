// The table of all cells, with its filters and its order.

import { button, changed, field, menu, paged } from "./address.js";
import { cellColumns, kindOf, savedCells } from "./cells.js";
import { results, setsOf } from "./data.js";
import { element, named, table } from "./dom.js";

const COLLATOR = new Intl.Collator("en", { numeric: true });

// Comparing names for each pair of cells would take seconds, so each name gets its rank first.
function byText(cells, textOf) {
  const texts = [...new Set(cells.map(textOf))].sort(COLLATOR.compare);
  const ranks = new Map(texts.map((text, rank) => [text, rank]));
  return (cell) => ranks.get(textOf(cell));
}

// What each column is sorted by, and in which direction at first.
const ORDERS = new Map([
  ["source", { sign: 1, text: (cell) => cell.source.label }],
  ["target", { sign: 1, text: (cell) => cell.target.label }],
  ["effect", { sign: -1, key: (cell) => cell.effect }],
  ["bar", { sign: -1, key: (cell) => cell.strength }],
  ["links", { sign: -1, key: (cell) => cell.value("links") }],
  ["expected", { sign: -1, key: (cell) => cell.value("expected") }],
  ["q", { sign: 1, key: (cell) => cell.value("q_value") }],
  ["nodes", { sign: -1, key: (cell) => Math.min(cell.source.nodes, cell.target.nodes) }],
  ["kind", { sign: 1, text: (cell) => kindOf(cell) ?? "" }],
]);

function sorted(cells, { text, key = byText(cells, text) }, sign) {
  const keys = Float64Array.from(cells, key);
  const strengths = Float64Array.from(cells, (cell) => cell.strength);
  const places = cells.map((_, place) => place);
  return places
    .sort((a, b) => sign * (keys[a] - keys[b]) || strengths[b] - strengths[a])
    .map((place) => cells[place]);
}

function candidates(model, { set, from, to }) {
  const label = from ?? to;
  if (label === undefined) return model.cells;
  return model.cellsAt(from === undefined ? "target" : "source", model.feature(set, label));
}

function conditions(family, model, { q, size, sign, set, kind, self, nodes, from, to }) {
  const least = family.isTest ? Math.abs(Math.log(Number(size) || 1)) : Number(size);
  const fewest = nodes === undefined ? model.minNodes : Number(nodes);
  return [
    (!family.isTest || !q) && ((cell) => cell.isStored),
    family.isTest && Number(q) > 0 && ((cell) => cell.value("q_value") <= Number(q)),
    least > 0 && ((cell) => Math.abs(cell.effect) >= least),
    sign && ((cell) => (sign === "more" ? cell.effect > 0 : cell.effect < 0)),
    set && ((cell) => cell.source.set === set || cell.target.set === set),
    kind && ((cell) => cell.value("kind") === kind),
    self && ((cell) => (cell.source === cell.target) === (self === "only")),
    // As in `top`, a feature that is named is shown however rare it is.
    (cell) =>
      (from !== undefined || cell.source.nodes >= fewest) &&
      (to !== undefined || cell.target.nodes >= fewest),
  ].filter(Boolean);
}

function filters(family, models, wanted) {
  const { isTest } = family;
  const levels = ["0.01", "0.001", "0.000001"].map((level) => [level, `at most ${level}`]);
  const kinds = Object.entries(results.kinds).map(([kind, [title]]) => [kind, title]);
  const feature = wanted.from ?? wanted.to;
  const anyFeature = { from: null, to: null };
  const number = { type: "number", min: 0, step: "any" };
  return element(
    "div",
    { class: "controls" },
    isTest &&
      menu(
        "q-value",
        "q",
        [["", "significant"], ...levels, !family.isJoint && ["all", "any"]],
        wanted.q,
      ),
    field(isTest ? "Times, up or down" : "From neutral", "size", wanted.size, {
      ...number,
      placeholder: "at least",
    }),
    menu(
      "Sign",
      "sign",
      [
        ["", "either"],
        ["more", "more links"],
        ["fewer", "fewer links"],
      ],
      wanted.sign,
    ),
    setsOf(family).length > 1 &&
      menu(
        "Set",
        "set",
        [["", "all"], ...setsOf(family).map((set) => [set, set])],
        wanted.set,
        anyFeature,
      ),
    models.some((model) => model.hasKinds) &&
      menu("Kind", "kind", [["", "all"], ...kinds], wanted.kind),
    menu(
      "Features",
      "self",
      [
        ["", "any"],
        ["no", "different"],
        ["only", "the same"],
      ],
      wanted.self,
    ),
    field("Nodes of each", "nodes", wanted.nodes, {
      ...number,
      placeholder: `${Math.min(...models.map((model) => model.minNodes))} or more`,
    }),
    feature !== undefined &&
      button(
        "any-feature",
        "Show all features",
        [wanted.from ? "From " : "To ", named(feature), " ✕"],
        anyFeature,
      ),
  );
}

export function tableView(family, models, values) {
  // A filter that another model left in the address must not hide this one's rows unseen.
  const wanted = { ...values };
  for (const name of ["size", "nodes"]) if (!(Number(wanted[name]) >= 0)) wanted[name] = undefined;
  if (!setsOf(family).includes(wanted.set)) wanted.set = undefined;
  if (!models.some((model) => model.hasKinds)) wanted.kind = undefined;
  const own = models.filter((model) => !wanted.set || model.sets.includes(wanted.set));
  const kept = own.flatMap((model) => {
    const tests = conditions(family, model, wanted);
    return candidates(model, wanted).filter((cell) => tests.every((test) => test(cell)));
  });
  const by = ORDERS.has(wanted.sort) && cellColumns(family, [])[wanted.sort] ? wanted.sort : "bar";
  const sign = ORDERS.get(by).sign * (wanted.reverse ? -1 : 1);
  const cells = sorted(kept, ORDERS.get(by), sign);
  const { shown, pager } = paged(cells);
  const sortable = ([name, column]) => {
    const href = changed({ sort: name, reverse: name === by && !wanted.reverse ? 1 : null });
    const heading = element("a", { id: `sort-${name}`, href }, column.heading || "Strength");
    return (
      column && {
        ...column,
        heading,
        sorted: name === by && (sign > 0 ? "ascending" : "descending"),
      }
    );
  };
  const columns = Object.entries(cellColumns(family, shown)).map(sortable);
  const content = [filters(family, models, wanted), pager, shown.length && table(columns, shown)];
  return { title: "The table", content, models: own, ...savedCells(family, cells, shown) };
}
