// Numbers in words, rounded as in the report.

const WHOLE = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });

export const whole = (value) => WHOLE.format(value);
export const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
export const signed = (value) => value.toPrecision(3).replace(/^-/, "−");

export function ratio(value) {
  if (value >= 1e9 || value < 1e-4) return value.toExponential(1);
  return value >= 100 ? whole(value) : value.toPrecision(value >= 1 ? 3 : 2);
}

export const interval = ({ low, high }) =>
  high === Infinity ? `${ratio(low)} or more` : `${ratio(low)} to ${ratio(high)}`;
export const amount = (value) => (value >= 100 ? whole(value) : `${Number(value.toPrecision(3))}`);

export function qValue(value) {
  if (value < 1e-12) return "<1e-12";
  return value >= 0.00095 ? `${Number(value.toPrecision(2))}` : value.toExponential(0);
}

// A label cut in the middle.
export function shortened(label, most) {
  const letters = [...label];
  const head = Math.floor(most / 3);
  if (letters.length <= most) return label;
  return [...letters.slice(0, head), "…", ...letters.slice(head + 1 - most)].join("");
}
