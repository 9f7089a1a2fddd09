// The view of a comparison: its groups side by side.

import { field, menu, paged } from "./address.js";
import { arrow, endHeadings } from "./cells.js";
import { chart, forest, lettersToFit } from "./charts.js";
import { results, unpacked } from "./data.js";
import { element, ends, named, note, support, table, warning } from "./dom.js";
import { folded } from "./search.js";
import { amount, interval, qValue, ratio } from "./wording.js";

const DRAWN_CHANGES = 12;
const HOW_TO_READ =
  "A factor says by how much a pair of features, or sharing a feature, multiplies the rate of links in a group. " +
  "A ratio is one group's factor over another's. Two intervals can overlap although their factors differ, and finding " +
  "no difference does not show that there is none. A hollow mark has no link in that group, and a dash is a factor " +
  "that the group's links do not determine.";

const namesOf = (row) => (row.source === null ? [row.feature_set] : [row.source, row.target]);

function groupTable(comparison, rows, names) {
  const { groups } = comparison;
  const inGroup = (group, place) => ({
    heading: [named(group), ends("95% interval")],
    class: "number",
    content: ({ estimates: { [place]: own }, source }) => [
      own.times === null ? "–" : [ratio(own.times), ends(interval(own))],
      source !== null &&
        own.links !== null &&
        element(
          "div",
          {},
          support(`${comparison.isWeighted ? "weight" : "links"} ${amount(own.links)}`),
        ),
    ],
  });
  const difference = ({ largest }) =>
    largest && [
      element(largest.is_significant ? "b" : "span", {}, ratio(largest.ratio)),
      ends(interval(largest)),
      element(
        "div",
        {},
        support(named(largest.second_group), " over ", named(largest.first_group)),
      ),
    ];
  const ofRatios = [
    {
      heading: [groups.length > 2 ? "Largest ratio" : "Ratio", ends("95% interval")],
      class: "number",
      content: difference,
    },
    {
      heading: "q",
      class: "number",
      content: ({ largest }) => (largest ? qValue(largest.q_value) : support("not significant")),
    },
  ];
  const nameColumn = ([heading, key]) => ({
    heading,
    class: "name",
    content: (row) => named(row[key]),
  });
  return table(
    [...names.filter(Boolean).map(nameColumn), ...groups.map(inGroup), ...ofRatios],
    rows,
  );
}

function groupFigure(comparison, rows, letters) {
  const hasSets = new Set(rows.map((row) => row.feature_set)).size > 1;
  const withSet = (row) => (name) =>
    hasSets && row.source !== null ? `${name} (${row.feature_set})` : name;
  const drawn = rows.map((row) => ({
    names: namesOf(row).map(withSet(row)),
    estimates: row.estimates,
  }));
  return forest(drawn, {
    axis: "Factor, with 95% interval",
    groups: comparison.groups,
    joint: arrow(comparison),
    letters,
  });
}

// The estimate in each group, and then any largest ratio between two of them.
function groupRecords(comparison, rows) {
  return rows.flatMap(({ feature_set, source, target, estimates, largest }) => {
    const names = {
      comparison: comparison.name,
      feature_set,
      source_feature: source,
      target_feature: target,
    };
    const own = estimates.map((estimate, place) => ({
      group_name: comparison.groups[place],
      ...estimate,
    }));
    return [...own, largest].filter(Boolean).map((record) => ({ ...names, ...record }));
  });
}

export async function comparisonView(wanted) {
  const comparison =
    results.comparisons.find((one) => one.name === wanted.comparison) ?? results.comparisons[0];
  const { effects, cells } = await unpacked(comparison.rows);
  const differing = cells.filter((row) => row.largest);
  const show = wanted.show ?? (differing.length ? "differing" : "all");
  const words = folded(wanted.name ?? "").trim();
  const rows = (show === "all" ? cells : differing).filter((row) =>
    namesOf(row).some((name) => folded(name).includes(words)),
  );
  const { shown, pager } = paged(rows);
  const [from, to] = endHeadings(comparison);
  const drawn = (own, label) =>
    own.length &&
    chart({ "aria-label": label }, () =>
      groupFigure(comparison, own, lettersToFit(namesOf(own[0]).length)),
    );
  const choices = results.comparisons.map((one) => [one.name, `${one.by} (${one.name})`]);
  const content = [
    element("p", { id: "summary" }, comparison.headline, " ", comparison.summary),
    comparison.cautions.map((text) => warning(text)),
    element(
      "section",
      { id: "effects" },
      element("h2", {}, "Sharing a feature"),
      groupTable(comparison, effects, [["Feature set", "feature_set"]]),
      drawn(effects, "The factor of each set in each group"),
    ),
    element(
      "section",
      { id: "pairs" },
      element("h2", {}, "Pairs of features"),
      element(
        "div",
        { class: "controls" },
        menu(
          "Show",
          "show",
          [
            ["differing", "those that differ"],
            ["all", "all that were fitted"],
          ],
          show,
        ),
        field("A name holds", "name", wanted.name, { type: "search" }),
      ),
      drawn(shown.slice(0, DRAWN_CHANGES), "The factors of the first pairs in each group"),
      pager,
      shown.length &&
        groupTable(comparison, shown, [
          effects.length > 1 && ["Set", "feature_set"],
          [from, "source"],
          [to, "target"],
        ]),
    ),
    [HOW_TO_READ, ...comparison.notes, results.caveat].map((text) => note(text)),
  ];
  return {
    title: `Links grouped by ${comparison.by}`,
    chooser: menu("Comparison", "comparison", choices, comparison.name),
    content,
    records: () => groupRecords(comparison, [...effects, ...rows]),
    figure: () => groupFigure(comparison, [...effects, ...shown]),
  };
}
