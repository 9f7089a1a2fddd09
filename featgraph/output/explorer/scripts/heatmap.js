// The figure of a part of the matrix.

import { arrow, fullName, headline, measure } from "./cells.js";
import { LAYOUT, plain } from "./charts.js";
import { amount, interval, qValue, ratio, shortened, signed } from "./wording.js";

// ColorBrewer's RdBu, which colour-blind readers can read, with white for no effect.
const SCALE = [
  "#2166ac",
  "#4393c3",
  "#92c5de",
  "#d1e5f0",
  "#ffffff",
  "#fddbc7",
  "#f4a582",
  "#d6604d",
  "#b2182b",
];
const GREY = "#d4d4d4";
const HATCHED = {
  color: "#ffffff",
  pattern: { shape: "/", size: 5, solidity: 0.2, fgcolor: "#8b95a1", bgcolor: "#ffffff" },
};
// Even the weakest significant cell has this depth of colour.
const TINT = 0.25;
const LETTER_WIDTH = 6.2;

export function described(model, source, target) {
  const cell = model.cell(source, target);
  if (!cell) return model.inWords(model.status(source, target));
  if (!model.family.isTest) return `weight ${headline(cell)}`;
  const links = `${model.family.isWeighted ? "weight" : "links"} ${amount(cell.value("links"))}`;
  const outcome = cell.isStored ? "" : ", not significant";
  return `${ratio(cell.estimate.times)} times (${interval(cell.estimate)}), ${links}, q ${qValue(cell.value("q_value"))}${outcome}`;
}

// The effect that has the deepest colour. Like with like, or an outlier, would wash out the rest.
export function deepest(model, count) {
  const isInside = (cell) =>
    cell.isStored &&
    cell.source !== cell.target &&
    Math.max(cell.source.place, cell.target.place) < count;
  const sizes = Float64Array.from(model.cells.filter(isInside), (cell) =>
    Math.abs(cell.effect),
  ).sort();
  const size = sizes[Math.floor(0.95 * sizes.length)];
  if (!model.family.isTest) return size || 1;
  return Math.log([4, 9, 25, 100].find((times) => Math.log(times) >= (size ?? 2)) ?? 100);
}

// The length of a path that all labels begin with, such as "subject.", and that the axes can spare.
function sharedStart(labels) {
  const starts = [...labels[0].matchAll(/\p{L}[./:]+(?=\p{L})/gu)].map((match) =>
    labels[0].slice(0, match.index + match[0].length),
  );
  const isShared = (start) => labels.every((label) => label.startsWith(start) && label !== start);
  return (labels.length > 1 && starts.findLast(isShared)?.length) || 0;
}

export function heatmap(model, sources, targets, reach, width) {
  const { family } = model;
  const tint = family.isTest ? TINT : 0;
  const depth = (effect) =>
    Math.sign(effect) * (tint + (1 - tint) * Math.min(Math.abs(effect) / reach, 1));
  const grid = (value) => sources.map((source) => targets.map((target) => value(source, target)));
  const isWide = width > 700;
  const label = (feature) => (model.sets.length > 1 ? fullName(family, feature) : feature.label);
  const shared = sharedStart(model.features.slice(0, model.byName.length).map(label));
  const names = (features) =>
    features.map((feature) => shortened(label(feature).slice(shared), isWide ? 38 : 16));
  const room = (features) =>
    24 + LETTER_WIDTH * Math.max(...names(features).map((name) => name.length));
  const [left, right] = [room(sources) + 14, isWide ? 130 : 4];
  const cellWidth = Math.min((width - left - right) / targets.length, 64);
  const cellHeight = Math.min(Math.max(680 / sources.length, 2), cellWidth, 34);
  const isUpright = room(targets) - 20 > cellWidth;
  const [top, bottom] = [isUpright ? room(targets) + 14 : 50, isWide ? 40 : 110];
  const height = Math.max(cellHeight * sources.length, 60);
  const hasNumbers = cellWidth >= 38 && cellHeight >= 15;
  const numbers =
    hasNumbers &&
    grid((source, target) => {
      const cell = model.cell(source, target);
      if (!cell) return "";
      return cell.value("links") === 0 ? "no link" : headline(cell);
    });
  const common = {
    type: "heatmap",
    zsmooth: false,
    ...(numbers && { text: numbers, texttemplate: "%{text}", textfont: { size: 10 } }),
  };
  const statuses = grid((source, target) => model.status(source, target));
  const steps = [-1, -0.5, 0, 0.5, 1].map((share) => share * reach);
  const tick = (effect) =>
    (family.isTest ? ratio(Math.exp(effect)) : signed(effect + model.neutral)) +
    (effect ? "" : `${isWide ? " " : "<br>"}no effect`);
  const colorbar = {
    title: { text: measure(family), side: "top", font: { size: 12 } },
    thickness: 12,
    outlinewidth: 0.5,
    tickvals: steps.map(depth),
    ticktext: steps.map(tick),
    tickangle: 0,
    lenmode: "pixels",
    ...(isWide
      ? { len: 230, y: 1, yanchor: "top", x: 1 }
      : {
          orientation: "h",
          len: width - 60,
          x: (width / 2 - left) / (cellWidth * targets.length),
          y: 0,
          yanchor: "top",
        }),
  };
  const tips = (features) =>
    new Map(features.map((feature) => [feature, plain(shortened(label(feature), 70))]));
  const [sourceTips, targetTips] = [tips(sources), tips(targets)];
  const key = (name, marker, status) => ({
    type: "bar",
    name,
    marker,
    hoverinfo: "skip",
    zorder: -1,
    showlegend: statuses.some((row) => row.includes(status)),
  });
  const data = [
    {
      ...key(model.inWords("untested"), HATCHED, "untested"),
      x: [(targets.length - 1) / 2],
      width: targets.length,
      base: -0.5,
      y: [sources.length],
    },
    { ...key(model.inWords("absent"), { color: GREY }, "absent"), x: [0], y: [0] },
    {
      ...common,
      z: statuses.map((row) => row.map((status) => (status === "absent" ? 0 : null))),
      colorscale: [
        [0, GREY],
        [1, GREY],
      ],
      showscale: false,
      hoverinfo: "skip",
    },
    {
      ...common,
      z: grid((source, target) => {
        const cell = model.cell(source, target);
        return cell?.isStored ? depth(cell.effect) : null;
      }),
      zmin: -1.12,
      zmax: 1.12,
      colorscale: SCALE.map((colour, place) => [place / (SCALE.length - 1), colour]),
      colorbar,
      hoverinfo: "text",
      hovertext: grid(
        (source, target) =>
          `${sourceTips.get(source)}${arrow(family)}<br>${targetTips.get(target)}<br>${plain(described(model, source, target))}`,
      ),
    },
  ];
  const axis = (features, size, title) => ({
    tickvals: size >= 9 ? features.map((_, place) => place) : [],
    ticktext: names(features).map(plain),
    tickfont: { size: Math.min(11, size) },
    ticks: "",
    ticklabelstandoff: 3,
    title: { text: size >= 9 ? title : `${title || "Features"} (zoom in for names)`, standoff: 4 },
    automargin: false,
    showgrid: false,
    zeroline: false,
  });
  const layout = {
    ...LAYOUT,
    width: isWide ? left + cellWidth * targets.length + right : width,
    height: top + height + bottom,
    margin: {
      l: left,
      r: isWide ? right : width - left - cellWidth * targets.length,
      t: top,
      b: bottom,
      autoexpand: false,
    },
    barmode: "overlay",
    dragmode: isWide && "zoom",
    hoverlabel: { bgcolor: "#ffffff", align: "left" },
    showlegend: true,
    legend: {
      orientation: "h",
      xref: "container",
      x: 0,
      yref: "container",
      y: 0,
      yanchor: "bottom",
      itemclick: false,
      itemdoubleclick: false,
    },
    xaxis: {
      ...axis(targets, cellWidth, family.undirected ? "" : "To"),
      range: [-0.5, targets.length - 0.5],
      side: "top",
      tickangle: isUpright ? -90 : 0,
    },
    yaxis: {
      ...axis(sources, cellHeight, family.undirected ? "" : "From"),
      range: [sources.length - 0.5, -0.5],
    },
  };
  return { data, layout };
}
