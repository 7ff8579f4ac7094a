// What the other scripts share: making elements, formatting numbers, and colours.
//
// mod.rs joins all scripts of this folder into one, so every top-level name is visible in all of them.

/** The colours of layers and curves, in the order of use. */
const COLOURS = ["#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8a6d3b", "#777777"];
const INK = "#1c2430";
const WHITE = "#fff";

/** The red, green and blue of the heat scale at even steps, from dark blue through red to yellow. */
const HEAT_STOPS = [
  [30, 30, 110],
  [120, 40, 150],
  [205, 70, 105],
  [248, 145, 55],
  [250, 235, 70],
];

/** The SI prefixes from atto to tera, in steps of a thousand. */
const PREFIXES = ["a", "f", "p", "n", "µ", "m", "", "k", "M", "G", "T"];
const NO_PREFIX = PREFIXES.indexOf("");

/**
 * Gives a node its attributes and children, and returns it.
 *
 * An attribute that is a function listens to the event of that name. An attribute that is `false` and a child that is
 * `null` are left out. A string among the children is always text, never markup.
 */
function populate(node, attributes, children = []) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") {
      node.addEventListener(name, value);
    } else if (value !== false) {
      node.setAttribute(name, value);
    }
  }
  node.append(...children.flat().filter((child) => child !== null));
  return node;
}

/** A new HTML element, such as `html("button", { click: close }, "Close")`. */
function html(tag, attributes = {}, ...children) {
  return populate(document.createElement(tag), attributes, children);
}

/** A new SVG element, such as `svg("path", { d: "M0 0h8" })`. */
function svg(tag, attributes = {}, ...children) {
  return populate(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** A small square of a colour, for a legend. */
function swatch(colour) {
  return html("i", { class: "swatch", style: `background:${colour}` });
}

/** A drop-down list of `names`, which calls `onChange` with the index of the chosen one. */
function dropDown(label, names, onChange) {
  const options = names.map((name) => html("option", {}, name));
  return html("select", { "aria-label": label, change: (event) => onChange(event.target.selectedIndex) }, options);
}

function clamp(value, low, high) {
  return Math.max(low, Math.min(high, value));
}

/** A value with its unit and SI prefix, such as "1.5 nH". The unit "%" takes a fraction, and `null` gives a dash. */
function formatValue(value, unit, digits = 4) {
  if (value === null) return "–";
  const withMinusSign = (number) => String(number).replace("-", "−");
  const rounded = (number) => withMinusSign(Number(number.toPrecision(digits)));
  if (unit === "%") {
    const decimals = digits > 3 ? 1 : 3;
    return `${rounded(Number((100 * value).toFixed(decimals)))}%`;
  }
  if (unit === "" && Number.isInteger(value)) return withMinusSign(value);
  if (["", "dB", "µm"].includes(unit)) return `${rounded(value)} ${unit}`.trim();
  if (unit === "°") return `${rounded(value)}°`;

  // Rounding comes first, so that 999.99 Hz becomes 1 kHz and not 1000 Hz.
  const magnitude = Math.abs(Number(value.toPrecision(digits)));
  const thousands = value === 0 ? 0 : Math.floor(Math.log10(magnitude) / 3);
  const prefix = clamp(NO_PREFIX + thousands, 0, PREFIXES.length - 1);
  return `${rounded(value / 1000 ** (prefix - NO_PREFIX))} ${PREFIXES[prefix]}${unit}`;
}

/** A point of the layout as "x, y". */
function formatPoint(point) {
  return point.map((coordinate) => coordinate.toFixed(2)).join(", ");
}

/** The largest of 1, 2 and 5 times a power of ten that does not exceed `limit` by more than a rounding error. */
function roundStep(limit) {
  const decade = 10 ** Math.floor(Math.log10(limit));
  return decade * [5, 2, 1].find((factor) => factor * decade <= limit * 1.0001);
}

/** The colour of the heat scale at a fraction from 0 to 1. A fraction beyond either end has that end's colour. */
function heatColour(fraction) {
  // Staying just under 1 leaves a next stop to interpolate towards.
  const position = clamp(fraction, 0, 0.9999) * (HEAT_STOPS.length - 1);
  const stop = Math.floor(position);
  const channels = HEAT_STOPS[stop].map((low, channel) => {
    const high = HEAT_STOPS[stop + 1][channel];
    return Math.round(low + (high - low) * (position - stop));
  });
  return `rgb(${channels})`;
}

/** The children of a legend: the heat scale between two labels. */
function heatLegend(lowLabel, highLabel) {
  const colours = [0, 0.25, 0.5, 0.75, 1].map(heatColour);
  return [lowLabel, html("i", { class: "ramp", style: `background:linear-gradient(90deg,${colours})` }), highLabel];
}
