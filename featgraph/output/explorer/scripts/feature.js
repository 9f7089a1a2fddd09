// The view of one feature: what it links to, and what links to it.

import { address, changed } from "./address.js";
import { cellColumns, listHeading, savedCells } from "./cells.js";
import { hasSet, results, strongestFirst } from "./data.js";
import { element, named, note, table } from "./dom.js";
import { counted, whole } from "./wording.js";

const SIGNS = [
  { title: "More links", sign: "more", rows: 15 },
  { title: "Fewer links", sign: "fewer", rows: 8 },
];

// The view of something that the chosen model does not have.
export function missingView(family, title, set) {
  const others = results.families.filter((one) => one !== family && hasSet(one, set));
  const link = (one) =>
    element("li", {}, element("a", { href: changed({ model: one.name }) }, one.label));
  const content = [
    element(
      "p",
      {},
      "This model has no such feature on this page.",
      others.length && " These have its set:",
    ),
    element("ul", {}, others.map(link)),
  ];
  return { title, content };
}

function side(model, feature, end) {
  const { family } = model;
  const other = end === "source" ? "target" : "source";
  const isListed = (cell) => cell.isStored && cell[other].place < model.supported;
  const cells = strongestFirst(model.cellsAt(end, feature).filter(isListed));
  const parts = SIGNS.map((part) => {
    const own = cells.filter((cell) => cell.effect > 0 === (part.sign === "more"));
    return { ...part, total: own.length, cells: own.slice(0, part.rows) };
  });
  const stored = model.columns.partners[end === "source" ? 0 : 1][feature.place];
  const title = family.undirected
    ? "What it links with"
    : { source: "What it links to", target: "What links to it" }[end];
  return {
    end,
    other,
    title,
    parts: parts.filter((part) => part.total),
    held: cells.length,
    stored,
  };
}

function sideSection(model, feature, { end, other, title, parts, held, stored }, columns) {
  const { family, rounds } = model;
  const filter = { set: feature.set, [end === "source" ? "from" : "to"]: feature.label };
  const allTested = address({ view: "table", ...filter, q: "all" });
  const list = (part) => [
    listHeading(part, { ...filter, sign: part.sign }),
    table(
      [
        columns[other],
        columns.effect,
        columns.bar,
        columns.links,
        columns.q,
        columns.nodes,
        columns.kind,
      ],
      part.cells,
    ),
  ];
  const what = model.isPruned ? "kept cell" : family.isTest ? "significant cell" : "cell";
  const hasOthers = model.columns.is_stored.includes(0);
  return element(
    "section",
    { id: `as-${end}` },
    element("h2", {}, title),
    held < stored &&
      note(
        `This page holds ${whole(held)} of its ${counted(stored, what)}. `,
        rounds
          ? `The ${rounds > 1 ? `${rounds} strongest are` : "strongest is"} among them, and beyond that the lists have gaps.`
          : "The lists have gaps.",
      ),
    !stored &&
      note(`It has no ${what}.`, family.isTest && " That does not show that there is no effect."),
    parts.map(list),
    hasOthers && note(element("a", { href: allTested }, "All of its tested cells on this page")),
  );
}

export function featureView(family, models, { set, feature: label = "" }) {
  const model = models.find((one) => one.sets.includes(set));
  const feature = model?.feature(set, label);
  if (!feature) return missingView(family, label, set);
  const about = element(
    "p",
    {},
    `${counted(feature.nodes, "node")} ${feature.nodes === 1 ? "has" : "have"} this feature of `,
    named(set),
    ".",
  );
  if (feature.place >= model.fitted) {
    const why = `It was not ${family.isTest ? "tested" : "fitted"}, since too few nodes have it.`;
    return { title: label, content: [about, element("p", {}, why)], models: [model] };
  }
  const sides = (family.undirected ? ["source"] : ["source", "target"]).map((end) =>
    side(model, feature, end),
  );
  const cells = [...new Set(sides.flatMap((one) => one.parts.flatMap((part) => part.cells)))];
  const columns = cellColumns(family, cells);
  const content = [about, sides.map((one) => sideSection(model, feature, one, columns))];
  return { title: label, content, models: [model], ...savedCells(family, cells) };
}
