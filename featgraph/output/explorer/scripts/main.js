// Shows the view that the address names, whenever that changes.

import { address, menu, state } from "./address.js";
import { cellView } from "./cell.js";
import { drawCharts, releaseCharts } from "./charts.js";
import { comparisonView } from "./comparison.js";
import { familyNamed, modelsOf, results } from "./data.js";
import { element, named, note, warning } from "./dom.js";
import { featureView } from "./feature.js";
import { tableView } from "./listing.js";
import { matrixView } from "./matrix.js";
import { overviewView } from "./overview.js";
import { savingControls } from "./saving.js";
import { startSearch } from "./search.js";

const hasModels = results.families.length > 0;
const VIEWS = [
  (hasModels || results.effects.length) && {
    name: "overview",
    tab: "Overview",
    make: overviewView,
  },
  hasModels && { name: "matrix", tab: "Matrix", make: matrixView },
  hasModels && { name: "table", tab: "Table", make: tableView },
  hasModels && { name: "feature", make: featureView },
  hasModels && { name: "cell", make: cellView },
  results.comparisons.length && { name: "groups", tab: "Groups" },
].filter(Boolean);

const main = document.getElementById("view");
let [turn, shownTitle, shownWidth] = [0, null, main.clientWidth];

// Adds what every view of a family says about it.
async function ofFamily(make, wanted) {
  const family = familyNamed(wanted.model);
  if (!family) return make();
  const view = await make(family, await modelsOf(family), wanted);
  const limits = (view.models ?? []).filter((model) => model.limits);
  const about =
    view.models &&
    element(
      "section",
      { id: "about" },
      element("h2", {}, "About these results"),
      limits.map((model) => warning(named(model.sets.join("+")), ": ", model.limits)),
      note(family.meaning, " ", results.caveat),
      view.models.map((model) => note(model.notes.join(" "))),
    );
  const pointer =
    limits.length &&
    element(
      "b",
      {},
      ` Mind the ${limits.length > 1 ? "cautions" : "caution"} at the end of this view.`,
    );
  const opening = [
    element("p", { id: "summary", class: "note" }, family.summary, pointer),
    family.cautions.map((text) => warning(text)),
  ];
  const choices = results.families.map((one) => [one.name, one.label]);
  return {
    ...view,
    chooser: menu("Model", "model", choices, family.name),
    content: [opening, view.content, about],
  };
}

async function show() {
  const [own, wanted] = [++turn, state()];
  const chosen = VIEWS.find((one) => one.name === wanted.view) ?? VIEWS[0];
  main.ariaBusy = true;
  const view = await (chosen.make ? ofFamily(chosen.make, wanted) : comparisonView(wanted));
  if (own !== turn) return;
  const tab = (one) =>
    element(
      "a",
      { href: address({ view: one.name }), "aria-current": one === chosen && "page" },
      one.tab,
    );
  document.getElementById("views").replaceChildren(...VIEWS.filter((one) => one.tab).map(tab));
  document.title = `${view.title} · ${results.database}`;
  const [focused, scrolled] = [document.activeElement.id, scrollY];
  const heading = element("h1", { tabindex: -1 }, named(view.title));
  const [buttons, said] = savingControls(chosen.name, view);
  releaseCharts(main);
  main.replaceChildren(
    element(
      "div",
      {},
      heading,
      element("div", { class: "controls" }, view.chooser, buttons),
      said,
      view.content,
    ),
  );
  await drawCharts(main);
  if (own !== turn) return;
  // Within a view the reader keeps their place. Another view starts at its heading.
  const isSame = view.title === shownTitle;
  const place = document.getElementById(focused);
  if (shownTitle !== null)
    (isSame && place && !place.disabled ? place : heading).focus({ preventScroll: true });
  scrollTo(0, isSame ? scrolled : 0);
  shownTitle = view.title;
  main.ariaBusy = false;
}

addEventListener("hashchange", show);
addEventListener("resize", () => {
  if (Math.abs(main.clientWidth - shownWidth) < 40) return;
  shownWidth = main.clientWidth;
  show();
});
await Promise.all([show(), startSearch()]);
