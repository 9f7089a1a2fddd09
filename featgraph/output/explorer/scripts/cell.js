// The view of one cell: its evidence, its reverse, and what the other models say of it.

import { changed } from "./address.js";
import {
  arrow,
  cellAddress,
  cellRecord,
  estimateLink,
  featureLink,
  measure,
  savedCells,
} from "./cells.js";
import { hasSet, modelsOf, results } from "./data.js";
import { element, named, note, support, table } from "./dom.js";
import { missingView } from "./feature.js";
import { amount, counted, qValue, ratio } from "./wording.js";

// The model among some that has both features, with those features.
function located(models, { set, toSet = set, from, to }) {
  const model = models.find((one) => one.sets.includes(set));
  const [source, target] = [model?.feature(set, from), model?.feature(toSet, to)];
  return source && target && { model, source, target, cell: model.cell(source, target) };
}

function directness(cell) {
  const { model } = cell;
  if (!model.hasKinds)
    return model.family.isJoint && cell.isStored
      ? "Kept by the joint fit."
      : "Not known: that takes both tests.";
  if (!cell.value("kind")) return "Neither test finds it.";
  const [title, meaning] = results.kinds[cell.value("kind")];
  return [element("b", {}, title[0].toUpperCase() + title.slice(1)), ". ", support(meaning)];
}

function evidence(model, source, target) {
  const { family } = model;
  const cell = model.cell(source, target);
  if (!cell) {
    const status = model.status(source, target);
    const why =
      status === "unknown"
        ? " It is among the weaker cells that were left out, or the model has none."
        : "";
    return element("p", {}, `This cell: ${model.inWords(status)}.${why}`);
  }
  const facts = [[measure(family), estimateLink(cell)]];
  if (family.isTest) {
    const outcome = cell.isStored ? "significant" : "not significant";
    facts.push(
      [family.isWeighted ? "Weight of links" : "Links", amount(cell.value("links"))],
      ["Expected", ratio(cell.value("expected"))],
      [
        "q-value",
        `${qValue(cell.value("q_value"))}, ${outcome}${cell.value("unstable") ? "; another seed might not find it" : ""}`,
      ],
      ["Direct?", directness(cell)],
    );
  }
  return element(
    "dl",
    {},
    facts.map(([term, text]) => [element("dt", {}, term), element("dd", {}, text)]),
  );
}

function exampleLinks({ model, source, target }) {
  const isTurned = model.family.undirected && source.place > target.place;
  const [h, k] = isTurned ? [target.place, source.place] : [source.place, target.place];
  const links = model.columns.examples?.find((one) => one[0] === h && one[1] === k)?.[2];
  if (!links) return null;
  const item = (ends) =>
    element(
      "li",
      {},
      named(ends[Number(isTurned)]),
      arrow(model.family),
      named(ends[Number(!isTurned)]),
    );
  return element(
    "section",
    { id: "examples" },
    element("h2", {}, "Example links"),
    note("Drawn at random from the links of this cell."),
    element("ul", {}, links.map(item)),
  );
}

function acrossModels(places) {
  const columns = [
    {
      heading: "Model",
      content: ({ model: { family } }) =>
        element("a", { href: changed({ model: family.name }) }, family.label),
    },
    { heading: "Measure", class: "word wide", content: ({ model }) => measure(model.family) },
    {
      heading: "Estimate",
      class: "number",
      content: ({ model, source, target, cell }) =>
        cell
          ? estimateLink(cell, model.family.name)
          : support(model.inWords(model.status(source, target))),
    },
    {
      heading: "q",
      class: "number wide",
      content: ({ model, cell }) => cell && model.family.isTest && qValue(cell.value("q_value")),
    },
  ];
  return element(
    "section",
    { id: "models" },
    element("h2", {}, "In each model"),
    table(columns, places),
  );
}

export async function cellView(family, models, wanted) {
  const title = `${wanted.from ?? ""}${arrow(family)}${wanted.to ?? ""}`;
  const here = located(models, wanted);
  if (!here) return missingView(family, title, wanted.set);
  const { model, source, target } = here;
  const families = results.families.filter((one) => hasSet(one, wanted.set));
  const places = (await Promise.all(families.map(modelsOf)))
    .map((own) => located(own, wanted))
    .filter(Boolean);
  const hasReverse = !family.undirected && source !== target;
  const end = (feature) => [
    featureLink(family, feature),
    support(` ${counted(feature.nodes, "node")}`),
  ];
  const reverse = element("a", { href: cellAddress(target, source) }, "The reverse");
  const content = [
    element("p", {}, end(source), arrow(family), end(target)),
    element(
      "div",
      { class: "beside" },
      element(
        "section",
        { id: "forward" },
        element("h2", {}, "This cell"),
        evidence(model, source, target),
      ),
      hasReverse &&
        element(
          "section",
          { id: "reverse" },
          element("h2", {}, reverse),
          evidence(model, target, source),
        ),
    ),
    family.undirected && note("The links have no direction, so the reverse is the same cell."),
    exampleLinks(here),
    places.length > 1 && acrossModels(places),
  ];
  const cells = [here.cell, hasReverse && model.cell(target, source)].filter(Boolean);
  const elsewhere = places.filter((one) => one.model !== model && one.cell).map((one) => one.cell);
  const saved = savedCells(family, cells);
  if (cells.length) saved.records = () => [...cells, ...elsewhere].map(cellRecord);
  return { title, content, models: [model], ...saved };
}
