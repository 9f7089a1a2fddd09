// Cells as links, table rows, records for CSV, and a figure.

import { address } from "./address.js";
import { forest } from "./charts.js";
import { results, setsOf } from "./data.js";
import { element, ends, named, support } from "./dom.js";
import { amount, interval, qValue, ratio, signed, whole } from "./wording.js";

export const featureAddress = ({ set, label }, model) =>
  address({ view: "feature", set, feature: label, ...(model && { model }) });

export function cellAddress(source, target, model) {
  const pair = {
    from: source.label,
    to: target.label,
    toSet: target.set === source.set ? null : target.set,
  };
  return address({ view: "cell", set: source.set, ...pair, ...(model && { model }) });
}

// A feature's name, with its set if there are several.
export const fullName = (family, { set, label }) =>
  setsOf(family).length > 1 ? `${label} (${set})` : label;

export function featureLink(family, feature) {
  const link = element("a", { href: featureAddress(feature) }, named(feature.label));
  return [link, setsOf(family).length > 1 && support(" ", named(feature.set))];
}

export const arrow = (family) => (family.undirected ? " – " : " → ");
export const endHeadings = ({ undirected }) => (undirected ? ["Feature", "With"] : ["From", "To"]);
export const kindOf = (cell) => results.kinds[cell.value("kind")]?.[0];
const tone = (cell) => (cell.isStored ? (cell.effect > 0 ? "up" : "down") : "flat");

export function measure({ isTest, isJoint }) {
  if (!isTest) return "Weight";
  return isJoint ? "Factor" : "Times expected";
}

// A cell's number. One that is not significant stands in brackets, and an unstable one has a dagger.
export function headline(cell) {
  if (!cell.model.family.isTest) return signed(cell.value("weight"));
  const times = ratio(cell.estimate.times);
  return cell.isStored ? times + (cell.value("unstable") ? " †" : "") : `(${times})`;
}

export function estimateLink(cell, model) {
  const attributes = {
    href: cellAddress(cell.source, cell.target, model),
    class: `ratio ${tone(cell)}`,
  };
  return [
    element("a", attributes, headline(cell)),
    cell.model.family.isTest && ends(interval(cell.estimate)),
  ];
}

// Draws the intervals of some cells on one scale. This spares a list the wait for plotly.
export function intervalBars(cells) {
  const reaches = cells.flatMap((cell) => [cell.effect - cell.margin, cell.effect + cell.margin]);
  const [least, most] = [Math.min(0, ...reaches), Math.max(0, ...reaches)];
  const share = (length) => `${(100 * length) / (most - least || 1)}%`;
  const mark = (kind, from, length) =>
    element("span", {
      class: kind,
      style: `left: ${share(from - least)}; ${length ? `width: ${share(length)}` : ""}`,
    });
  return (cell) =>
    element(
      "div",
      { class: `interval ${tone(cell)}`, "aria-hidden": "true" },
      mark("origin", 0),
      mark("range", cell.effect - cell.margin, 2 * cell.margin),
      mark("point", cell.effect),
    );
}

// The columns that a family's cells have, by name. The bars share the scale of the given cells.
export function cellColumns(family, cells) {
  const { isTest } = family;
  const [from, to] = endHeadings(family);
  const number = (heading, content) => ({ heading, content, class: "number wide" });
  const hasKinds = family.models.some((model) => model.hasKinds);
  return {
    source: { heading: from, class: "name", content: (cell) => featureLink(family, cell.source) },
    target: { heading: to, class: "name", content: (cell) => featureLink(family, cell.target) },
    effect: {
      heading: [measure(family), isTest && ends("95% interval")],
      class: "number estimate",
      content: (cell) => estimateLink(cell),
    },
    bar: { heading: "", class: "bar wide", content: intervalBars(cells) },
    links:
      isTest &&
      number(family.isWeighted ? "Weight" : "Links", (cell) => amount(cell.value("links"))),
    expected: isTest && number("Expected", (cell) => ratio(cell.value("expected"))),
    q: isTest && number("q", (cell) => qValue(cell.value("q_value"))),
    nodes:
      !isTest &&
      number("Nodes", (cell) => `${whole(cell.source.nodes)}, ${whole(cell.target.nodes)}`),
    kind: hasKinds && { heading: "Kind", class: "word wide", content: kindOf },
  };
}

// The heading of the first cells of a list, which leads to the table of them all.
export function listHeading({ title, total, cells }, filter) {
  const all = element("a", { href: address({ view: "table", ...filter }) }, "see all");
  const part = support(` the first ${cells.length} of ${whole(total)}; `, all);
  return element("h3", {}, title, total > cells.length && part);
}

// With the names that the columns have in `top` and in the views.
export function cellRecord(cell) {
  const { model, source, target } = cell;
  const record = {
    model: model.name,
    source_set: source.set,
    source_feature: source.label,
    target_set: target.set,
    target_feature: target.label,
    weight: cell.value("weight"),
    source_nodes: source.nodes,
    target_nodes: target.nodes,
  };
  if (!model.family.isTest) return record;
  const { times, low, high } = cell.estimate;
  const rounded = (value) => Number(value.toPrecision(5));
  Object.assign(record, { times_expected: rounded(times), low: rounded(low), high: rounded(high) });
  for (const column of ["links", "expected", "q_value"]) record[column] = cell.value(column);
  const marks = { significant: cell.isStored, unstable: cell.value("unstable") === 1 };
  return Object.assign(record, marks, { kind: kindOf(cell) });
}

function cellFigure(family, cells) {
  const rows = cells.map((cell) => ({
    names: [fullName(family, cell.source), fullName(family, cell.target)],
    estimates: [
      family.isTest
        ? { ...cell.estimate, links: cell.value("links") }
        : { times: cell.value("weight") },
    ],
  }));
  const axis = measure(family) + (family.isTest ? ", with 95% interval" : "");
  return forest(rows, {
    axis,
    joint: arrow(family),
    neutral: family.isTest ? undefined : cells[0].model.neutral,
  });
}

// What a view offers for saving, if it lists cells.
export function savedCells(family, cells, drawn = cells) {
  return cells.length
    ? { records: () => cells.map(cellRecord), figure: () => cellFigure(family, drawn) }
    : {};
}
