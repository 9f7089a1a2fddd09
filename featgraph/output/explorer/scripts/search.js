// Finding a feature of any model as one types.

import { state } from "./address.js";
import { featureAddress } from "./cells.js";
import { familyNamed, hasSet, results, setsOf, unpacked } from "./data.js";
import { element, named, support } from "./dom.js";
import { counted, whole } from "./wording.js";

const MOST_FOUND = 12;
// Letters that have no decomposition into a plain letter and an accent.
const SPELLED = {
  ß: "ss",
  æ: "ae",
  œ: "oe",
  ø: "o",
  ł: "l",
  đ: "d",
  ð: "d",
  þ: "th",
  ı: "i",
  ς: "σ",
  _: " ",
};

export function folded(text) {
  const bare = text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
  return bare.replace(/[ßæœøłđðþıς_]/g, (letter) => SPELLED[letter]);
}

// Each feature once, the commonest first.
async function allFeatures() {
  const parts = new Set(
    results.families.flatMap((family) => family.models.map((model) => model.features)),
  );
  const found = new Map();
  for (const { set_name: sets, label: labels, nodes } of await Promise.all(
    [...parts].map(unpacked),
  )) {
    labels.forEach((label, place) => {
      const key = `${sets[place]}+${label}`;
      if (!found.has(key))
        found.set(key, { label, set: sets[place], nodes: nodes[place], text: folded(label) });
    });
  }
  return [...found.values()].sort((a, b) => b.nodes - a.nodes);
}

// Whole names first, then those with a word that begins so, then the others that hold every word.
// The name of a set finds all of its features.
function matches(features, query) {
  const wanted = folded(query).trim();
  const words = wanted.split(/\s+/);
  const sets = results.families.flatMap(setsOf).filter((set) => folded(set) === wanted);
  const [equal, beginning, others] = [[], [], []];
  for (const feature of features) {
    const { text, set } = feature;
    if (!words.every((word) => text.includes(word))) {
      if (sets.includes(set)) others.push(feature);
    } else if (text === wanted) equal.push(feature);
    else
      (/[\p{L}\p{N}]/u.test(text[text.indexOf(words[0]) - 1] ?? "") ? others : beginning).push(
        feature,
      );
  }
  return equal.concat(beginning, others);
}

// The chosen model shows it if it can.
function openFeature(feature) {
  const family = [familyNamed(state().model), ...results.families].find((one) =>
    hasSet(one, feature.set),
  );
  location.hash = featureAddress(feature, family.name);
}

export async function startSearch() {
  const [finder, input, list] = ["finder", "search", "found"].map((id) =>
    document.getElementById(id),
  );
  const features = await allFeatures();
  let [shown, active] = [[], 0];

  function showList(isOpen) {
    list.hidden = !isOpen;
    input.ariaExpanded = isOpen;
    shown.forEach((_, place) => {
      list.children[place].ariaSelected = place === active;
    });
    input.setAttribute("aria-activedescendant", isOpen && shown.length ? `found-${active}` : "");
  }

  function pick(feature) {
    input.value = "";
    input.blur();
    openFeature(feature);
  }

  function update() {
    const found = input.value.trim() ? matches(features, input.value) : features;
    [shown, active] = [found.slice(0, MOST_FOUND), 0];
    const option = (feature, place) =>
      element(
        "li",
        { id: `found-${place}`, role: "option", click: () => pick(feature) },
        named(feature.label),
        support(" ", named(feature.set), `, ${counted(feature.nodes, "node")}`),
      );
    const more = found.length - shown.length;
    const remark = found.length
      ? more > 0 && `and ${whole(more)} more`
      : "No feature on this page has such a name.";
    list.replaceChildren(...shown.map(option));
    if (remark) list.append(element("li", { role: "presentation" }, support(remark)));
    showList(true);
  }

  input.addEventListener("input", update);
  input.addEventListener("click", update);
  input.addEventListener("blur", () => showList(false));
  list.addEventListener("mousedown", (event) => event.preventDefault());
  input.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.isComposing) return;
    if (step && list.hidden) update();
    else if (step && shown.length) {
      event.preventDefault();
      active = (active + step + shown.length) % shown.length;
      showList(true);
    } else if (event.key === "Enter" && !list.hidden && shown.length) pick(shown[active]);
    else if (event.key === "Escape") showList(false);
  });
  document.addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target.matches("input, select")) return;
    event.preventDefault();
    input.focus();
  });
  finder.hidden = !features.length;
}
