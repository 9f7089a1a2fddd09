// The opening view: the effects of the sets, and the strongest findings.

import { address } from "./address.js";
import { cellColumns, intervalBars, listHeading, savedCells } from "./cells.js";
import { forest } from "./charts.js";
import { results } from "./data.js";
import { element, ends, named, note, table, warning } from "./dom.js";
import { savingControls } from "./saving.js";
import { interval, qValue, ratio, whole } from "./wording.js";

const FINDINGS = [
  { title: "More links", rows: 10, sign: "more", self: "no" },
  { title: "Fewer links", rows: 5, sign: "fewer", self: "no" },
  { title: "Like links to like", rows: 5, sign: "more", self: "only" },
];

// Each part of this view is saved by itself.
function titled(title, name, saved) {
  const [buttons, said] = savingControls(name, saved);
  return [element("div", { class: "controls" }, element("h2", {}, title), buttons), said];
}

function effectsPart(effects) {
  if (!effects)
    return note(
      "The file holds no effects of whole feature sets for these links. featgraph's command analyze estimates them.",
    );
  const estimated = effects.rows.filter((row) => row.times !== null);
  const rows = estimated.map((row) => ({ names: [row.feature_set], estimates: [row] }));
  const figure = () => forest(rows, { axis: "Factor, with 95% interval" });
  const asCell = ({ times, low, high }) => ({
    effect: Math.log(times),
    margin: Math.log(high / times),
    isStored: low > 1 || high < 1,
  });
  const bar = intervalBars(estimated.map(asCell));
  const columns = [
    { heading: "Feature set", class: "name", content: (row) => named(row.feature_set) },
    {
      heading: ["Factor", ends("95% interval")],
      class: "number estimate",
      content: (row) => (row.times === null ? "–" : [ratio(row.times), ends(interval(row))]),
    },
    { heading: "", class: "bar wide", content: (row) => row.times !== null && bar(asCell(row)) },
    {
      heading: "p",
      class: "number",
      content: (row) => (row.times === null ? "–" : qValue(row.p_value)),
    },
    { heading: "Links that share it", class: "number wide", content: (row) => whole(row.links) },
  ];
  return element(
    "section",
    { id: "effects" },
    titled("Sharing a feature", "effects", {
      records: () => effects.rows,
      figure: rows.length && figure,
    }),
    note(effects.summary),
    effects.cautions.map((text) => warning(text)),
    table(columns, effects.rows),
    effects.notes.map((text) => note(text)),
  );
}

// As in the report, what both tests find goes by the less sure of them.
function findings(models, isChecked) {
  const isShown = (cell) => {
    const { model, source, target } = cell;
    if (isChecked) return cell.value("kind") === "confirmed";
    return cell.isStored && Math.max(source.place, target.place) < model.supported;
  };
  const size = (cell) => cell.value("agreed_size") ?? cell.strength;
  const cells = models.flatMap((model) => model.cells.filter(isShown));
  return FINDINGS.map((part) => {
    const belongs = (cell) =>
      cell.effect > 0 === (part.sign === "more") &&
      (cell.source === cell.target) === (part.self === "only");
    const own = cells.filter(belongs).sort((a, b) => size(b) - size(a));
    return { ...part, total: own.length, cells: own.slice(0, part.rows) };
  }).filter((part) => part.total);
}

export function overviewView(family, models) {
  const effects = family ? results.effects[family.effects] : results.effects[0];
  if (!family) return { title: "Which features link to which", content: effectsPart(effects) };
  const hasKinds = models.every((model) => model.hasKinds);
  const isChecked = hasKinds && models.some((model) => model.columns.kind.includes("confirmed"));
  const parts = findings(models, isChecked);
  const cells = parts.flatMap((part) => part.cells);
  const { source, target, effect, bar, links, q, nodes } = cellColumns(family, cells);
  const kind = isChecked ? "confirmed" : null;
  const section = (part) => {
    const { sign, self } = part;
    return [
      listHeading(part, { sign, self, kind }),
      table(
        [
          self === "no" ? source : { ...source, heading: "Feature" },
          self === "no" && target,
          effect,
          bar,
          links,
          q,
          nodes,
        ],
        part.cells,
      ),
    ];
  };
  const strongest = element(
    "section",
    { id: "strongest" },
    titled(
      family.isTest ? "The strongest findings" : "The strongest weights",
      "strongest",
      savedCells(family, cells),
    ),
    parts.length && hasKinds && !isChecked && note("None of these is confirmed by the other test."),
    parts.length &&
      family.isTest &&
      !family.isJoint &&
      !hasKinds &&
      note("Some of these may be indirect."),
    isChecked &&
      note(
        "These are direct: significant by themselves, and still so given the other interactions of their set.",
      ),
    parts.length &&
      parts.every((part) => part.self === "only") &&
      note(
        `None${models.every((model) => model.isWhole) ? "" : " on this page"} is between two different features.`,
      ),
    parts.length
      ? parts.map(section)
      : note(
          "There are none. ",
          element("a", { href: address({ view: "table", q: "all" }) }, "The table"),
          " has the other cells.",
        ),
  );
  return {
    title: "Which features link to which",
    content: [effectsPart(effects), strongest],
    models,
  };
}
