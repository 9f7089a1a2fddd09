// What all charts share, and the chart of estimates with their intervals.

import { element, isNarrow } from "./dom.js";
import { shortened } from "./wording.js";

// Okabe and Ito's colours, which colour-blind readers can tell apart. The symbols differ too.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "triangle-down"];

// A name between dollar signs is no mathematics.
export const CONFIG = {
  typesetMath: false,
  displayModeBar: false,
  doubleClick: false,
  showTips: false,
};
export const LAYOUT = { font: { family: "sans-serif", size: 12, color: "#1c2430" } };

// Plotly reads tags, entities and templates in any text, and decodes entities again when it writes
// SVG. An invisible joiner keeps a name from being taken for the last two.
export function plain(text) {
  return text
    .replace(/[\p{Cc}\u2028-\u202e\u2066-\u2069\ufffe\uffff]/gu, " ")
    .replace(/&(?=[\w#])|%(?=\{)/g, "$&\u2060")
    .replace(/[&<>]/g, (sign) => ({ "&": "&amp;", "<": "&lt;", ">": "&gt;" })[sign]);
}

// Round ratios, fewer of them the farther the intervals reach.
function ratioTicks(estimates) {
  const reaches = estimates
    .flatMap(({ low, high }) => (low ? [low, high] : []))
    .filter(Number.isFinite);
  const span = Math.max(1, ...reaches) / Math.min(1, ...reaches);
  const steps = span > 300 ? [1] : span > 5 ? [1, 2, 5] : [1, 1.2, 1.5, 2, 3, 5, 7, 9];
  const powers = Array.from({ length: 19 }, (_, place) => place - 9);
  const tickvals = powers.flatMap((power) => steps.map((step) => Number(`${step}e${power}`)));
  return { tickvals, ticktext: tickvals.map(String) };
}

// Each row has some `names`, and an estimate for each of the groups. A weight has no interval.
export function forest(rows, { axis, groups = [""], joint = " → ", neutral, letters = 44 }) {
  const isRatio = neutral === undefined;
  const step = 0.6 / groups.length;
  const data = groups.map((group, place) => {
    const own = rows.map((row) => row.estimates[place]);
    const colour = COLOURS[place % COLOURS.length];
    const symbol = SYMBOLS[place % SYMBOLS.length];
    const bars = {
      array: own.map((one) => (one.high === Infinity ? 0 : one.high - one.times)),
      arrayminus: own.map((one) => one.times - one.low),
    };
    return {
      type: "scatter",
      mode: "markers",
      name: plain(shortened(group, 30)),
      x: own.map((one) => one.times),
      y: own.map((_, row) => row + step * (place - (groups.length - 1) / 2)),
      error_x: { ...bars, visible: isRatio, width: 0, thickness: 1.5, color: colour },
      marker: {
        color: colour,
        size: 7,
        symbol: own.map((one) => (one.links === 0 ? `${symbol}-open` : symbol)),
      },
      hoverinfo: "skip",
    };
  });
  const origin = neutral ?? 1;
  const label = (row) => row.names.map((name) => plain(shortened(name, letters))).join(joint);
  const rule = (_, row) => {
    const across = { xref: "paper", x0: 0, x1: 1, y0: row + 0.5, y1: row + 0.5 };
    return { type: "line", layer: "below", line: { width: 1, color: "#dfe3e8" }, ...across };
  };
  const layout = {
    ...LAYOUT,
    height:
      90 +
      24 * (groups.length > 1) +
      rows.length * (groups.length > 1 ? 9 * groups.length + 16 : 24),
    margin: { l: 10, r: 20, t: 10, b: 50 },
    showlegend: groups.length > 1,
    legend: { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "bottom" },
    xaxis: {
      type: isRatio ? "log" : "linear",
      title: { text: axis, standoff: 8 },
      ...(isRatio && ratioTicks(rows.flatMap((row) => row.estimates))),
      zeroline: false,
      fixedrange: true,
    },
    yaxis: {
      range: [rows.length - 0.5, -0.5],
      tickvals: rows.map((_, row) => row),
      ticktext: rows.map(label),
      ticklabelstandoff: 6,
      automargin: true,
      showgrid: false,
      zeroline: false,
      fixedrange: true,
    },
    shapes: [
      ...(groups.length > 1 ? rows.map(rule) : []),
      {
        type: "line",
        x0: origin,
        x1: origin,
        yref: "paper",
        y0: 0,
        y1: 1,
        line: { width: 1, dash: "dot" },
      },
    ],
  };
  return { data, layout };
}

// The library takes a second to start, so that waits until it is needed and the text is drawn.
export async function startPlotly() {
  if (globalThis.Plotly) return;
  await new Promise((resume) => requestAnimationFrame(() => setTimeout(resume)));
  if (globalThis.Plotly) return;
  document.body.append(element("script", {}, document.getElementById("library").textContent));
}

// A place for a chart, which `drawCharts` fills once it is on the page and has a width.
export function chart(attributes, figure, ready = () => {}) {
  const node = element("div", { class: "chart", role: "img", ...attributes });
  node.draw = async () => {
    const { data, layout } = figure(node.clientWidth);
    node.style.minHeight = `${layout.height}px`;
    await startPlotly();
    if (!node.isConnected) return;
    await Plotly.newPlot(node, data, layout, CONFIG);
    ready(node);
  };
  return node;
}

const chartsIn = (parent) => [...parent.querySelectorAll(".chart")];
export const drawCharts = (parent) => Promise.all(chartsIn(parent).map((node) => node.draw()));

export function releaseCharts(parent) {
  for (const node of chartsIn(parent)) globalThis.Plotly?.purge(node);
}

export const lettersToFit = (names) => Math.floor((isNarrow() ? 22 : 64) / names);
