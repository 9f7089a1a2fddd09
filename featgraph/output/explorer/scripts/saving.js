// Saving what is shown as CSV or SVG.

import { CONFIG, startPlotly } from "./charts.js";
import { results } from "./data.js";
import { element, note } from "./dom.js";

const FORMULA = new RegExp(results.formula);
const FIGURE_WIDTH = 1000;

const isFormula = (value) => typeof value === "string" && FORMULA.test(value);

function csvField(value) {
  if (typeof value !== "string") return value ?? "";
  return `"${isFormula(value) ? "'" : ""}${value.replaceAll('"', '""')}"`;
}

function download(name, type, text) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function saveCsv(name, records) {
  const columns = [
    ...records.reduce(
      (all, one) => Object.keys(one).reduce((set, key) => set.add(key), all),
      new Set(),
    ),
  ];
  const rows = [columns, ...records.map((record) => columns.map((column) => record[column]))];
  download(
    `${name}.csv`,
    "text/csv",
    rows.map((row) => `${row.map(csvField).join(",")}\n`).join(""),
  );
  const isGuarded = rows.some((row) => row.some(isFormula));
  return isGuarded
    ? "Names that a spreadsheet would run as formulas begin with an added ' in the file."
    : "";
}

async function saveSvg(name, { data, layout }) {
  await startPlotly();
  const size = { width: layout.width ?? FIGURE_WIDTH, height: layout.height };
  const svg = await Plotly.toImage(
    { data, layout, config: CONFIG },
    { format: "svg", imageDataOnly: true, ...size },
  );
  download(`${name}.svg`, "image/svg+xml", svg);
}

// The buttons for a view that has `records` or a `figure`, and a place for what they have to say.
export function savingControls(view, { records, figure }) {
  const name = `${results.database.replace(/\.[^.]*$/, "")}-${view}`;
  const said = Object.assign(note(), { role: "status" });
  const save = (kind, click) => element("button", { type: "button", click }, `Save ${kind}`);
  const csv = records && save("CSV", () => said.replaceChildren(saveCsv(name, records())));
  const svg = figure && save("SVG", () => saveSvg(name, figure()));
  return [element("div", { class: "buttons saving" }, csv, svg), said];
}
