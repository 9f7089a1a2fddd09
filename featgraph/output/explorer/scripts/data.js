// The results that the page holds. A family is some models that differ only in their feature sets.

export const results = JSON.parse(document.getElementById("index").textContent);

function once(make) {
  const made = new Map();
  return (key) => {
    if (!made.has(key)) made.set(key, make(key));
    return made.get(key);
  };
}

export const unpacked = once((part) => {
  const text = atob(document.getElementById(`part-${part}`).textContent);
  const bytes = new Uint8Array(text.length);
  for (let place = 0; place < text.length; place++) bytes[place] = text.charCodeAt(place);
  return new Response(
    new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")),
  ).json();
});

// One row of a model's columns, as it goes from one feature to another.
class Cell {
  constructor(model, row, source, target) {
    this.model = model;
    this.row = row;
    this.source = source;
    this.target = target;
  }

  value(column) {
    return this.model.columns[column]?.[this.row];
  }

  // How far the weight lies from no effect. In a test, that is the log of the ratio.
  get effect() {
    return this.value("weight") - this.model.neutral;
  }

  get margin() {
    return results.z95 * (this.value("std_error") ?? 0);
  }

  // As in `top`, the end of the interval that is nearer to no effect.
  get strength() {
    return Math.abs(this.effect) - this.margin;
  }

  get estimate() {
    const { effect, margin } = this;
    return {
      times: Math.exp(effect),
      low: Math.exp(effect - margin),
      high: this.value("unbounded") === 1 ? Infinity : Math.exp(effect + margin),
    };
  }

  // A test stores its significant cells.
  get isStored() {
    return this.value("is_stored") === 1;
  }

  turned() {
    return new Cell(this.model, this.row, this.target, this.source);
  }
}

class Model {
  constructor(family, about, names, columns) {
    Object.assign(this, about, { family, columns });
    this.features = names.label.map((label, place) => {
      return { label, place, set: names.set_name[place], nodes: names.nodes[place] };
    });
    const { h, k } = columns;
    this.cells = h.map(
      (_, row) => new Cell(this, row, this.features[h[row]], this.features[k[row]]),
    );
  }

  feature(set, label) {
    return this.features.find((one) => one.label === label && one.set === set);
  }

  // A cell, if the page holds it. The rows are in order of source and target.
  cell(source, target) {
    if (this.family.undirected && source.place > target.place)
      return this.cell(target, source)?.turned();
    const { h, k } = this.columns;
    let [first, end] = [0, h.length];
    while (first < end) {
      const row = (first + end) >> 1;
      if ((h[row] - source.place || k[row] - target.place) < 0) first = row + 1;
      else end = row;
    }
    return h[first] === source.place && k[first] === target.place ? this.cells[first] : undefined;
  }

  // The cells that have a feature at one end: "source" or "target".
  cellsAt(end, feature) {
    const own = this.cells.filter((cell) => cell[end] === feature);
    if (!this.family.undirected) return own;
    const other = end === "source" ? "target" : "source";
    const mirrored = this.cells.filter((cell) => cell[other] === feature && cell[end] !== feature);
    return own.concat(mirrored.map((cell) => cell.turned()));
  }

  // What is known of any pair: "stored", "absent", "untested", or "unknown" if it may be left out.
  status(source, target) {
    const cell = this.cell(source, target);
    if (cell) return cell.isStored ? "stored" : "absent";
    const last = Math.max(source.place, target.place);
    if (last >= this.fitted) return "untested";
    if (this.columns.tested?.[source.place * this.fitted + target.place] === "0") return "untested";
    const isKnown = this.isWhole || last < this.byName.length;
    return isKnown || this.cell(target, source)?.value("has_reverse") === 0 ? "absent" : "unknown";
  }

  inWords(status) {
    const { isTest } = this.family;
    if (status === "unknown") return "not on this page";
    if (status === "untested") return isTest ? "not tested" : "not fitted";
    if (!isTest) return "no weight stored";
    if (this.isPruned) return "not significant, or pruned";
    return this.knowsTested ? "not significant" : "not significant, or not testable";
  }
}

export const modelsOf = once((family) =>
  Promise.all(
    family.models.map(async (about) => {
      const parts = await Promise.all([unpacked(about.features), unpacked(about.cells)]);
      return new Model(family, about, ...parts);
    }),
  ),
);

export const hasSet = (family, set) => family.models.some((model) => model.sets.includes(set));
export const setsOf = (family) => family.models.flatMap((model) => model.sets);

export function familyNamed(name) {
  const has = (family) => family.models.some((model) => model.name === name);
  return results.families.find(has) ?? results.families[0];
}

export const strongestFirst = (cells) => cells.sort((a, b) => b.strength - a.strength);
