// A chart's points, lines, bands and labels as plain SVG on plotly's own axes, for while a slider is held.
// Plotly works out every default again for each picture, and makes an element of every point.

const DASHES = { solid: [], dot: [1, 1], dash: [3, 3], longdash: [5, 5], dashdot: [3, 1, 1, 1], longdashdot: [5, 2, 1, 2] };
const ring = (count, reach = () => 1) =>
  Array.from({ length: count }, (_, k) => {
    const turn = (2 * Math.PI * k) / count;
    return [reach(k) * Math.sin(turn), -reach(k) * Math.cos(turn)];
  });
const ARM = [[-0.4, 1.2], [0.4, 1.2], [0.4, 0.4]];
const CROSS = [ARM, ARM.map(([x, y]) => [y, -x]), ARM.map(([x, y]) => [-x, -y]), ARM.map(([x, y]) => [-y, x])].flat();
// Each symbol's corners, in radii from its centre.
const CORNERS = {
  circle: null,
  square: [[1, 1], [-1, 1], [-1, -1], [1, -1]],
  diamond: [[1.3, 0], [0, 1.3], [-1.3, 0], [0, -1.3]],
  "triangle-up": [[1.15, 0.5], [-1.15, 0.5], [0, -1]],
  "triangle-down": [[1.15, -0.5], [0, 1], [-1.15, -0.5]],
  pentagon: ring(5),
  hexagon: ring(6),
  star: ring(10, (k) => (k % 2 ? 0.53 : 1.4)),
  cross: CROSS,
  x: CROSS.map(([x, y]) => [(x - y) * Math.SQRT1_2, (x + y) * Math.SQRT1_2]),
};
const FIELDS = new Set(
  "type name x y mode line marker fill fillcolor text customdata hoverinfo hovertemplate unselected".split(" "),
);
const MODES = ["markers", "lines", "lines+markers", "none"];
// Labels come escaped for plotly.
const ENTITIES = { "&amp;": "&", "&lt;": "<", "&gt;": ">", "&#37;": "%", "&#36;": "$" };
// The share of a label's box that lies left of its anchor, or above it.
const SHARES = { left: 0, top: 0, right: 1, bottom: 1 };
const PADDING = 2;
const ruler = document.createElement("canvas").getContext("2d");
// A dashed line to a wild point would otherwise have millions of dashes.
const FARTHEST = 5000;

const at = (values, k) => (Array.isArray(values) ? values[k] : values);
const areNumbers = (values) => values?.every((value) => value === null || typeof value === "number");

function isPlain({ marker = {}, ...trace }) {
  return (
    trace.type === "scatter" &&
    MODES.includes(trace.mode) &&
    Object.keys(trace).every((name) => FIELDS.has(name)) &&
    [trace.x, trace.y].every(areNumbers) &&
    (trace.fill ?? "toself") === "toself" &&
    (!trace.mode.includes("markers") ||
      (!Array.isArray(marker.color) && [marker.symbol].flat().every((name) => name in CORNERS)))
  );
}

export const hasFixedAxes = ({ layout }) => Boolean(layout.xaxis?.range && layout.yaxis?.range);
export const arePlain = (data) => data.every(isPlain);
export const areTiles = (data) => data.length > 0 && data.every(({ type }) => type === "heatmap");

const pixel = (axis, value) => Math.round(10 * Math.max(-FARTHEST, Math.min(axis.d2p(value), FARTHEST))) / 10;

function strokeOf({ color, width = 0, dash }) {
  const dashes = (DASHES[dash] ?? []).map((length) => length * Math.max(width, 3));
  return { stroke: color ?? "none", "stroke-width": width, "stroke-dasharray": dashes };
}

function symbol([x, y], name, radius) {
  if (CORNERS[name]) return `M${CORNERS[name].map(([a, b]) => `${x + a * radius},${y + b * radius}`).join("L")}Z`;
  const half = `a${radius},${radius} 0 1 1`;
  return `M${x - radius},${y}${half} ${2 * radius},0${half} ${-2 * radius},0`;
}

function pathsOf({ x, y, mode, line = {}, marker, fill, fillcolor }, { xaxis, yaxis }) {
  const points = x.map((own, k) => own !== null && y[k] !== null && [pixel(xaxis, own), pixel(yaxis, y[k])]);
  const paths = [];
  if (mode !== "markers") {
    const d = points.map((point, k) => (point ? `${points[k - 1] ? "L" : "M"}${point}` : "")).join("");
    paths.push({ d, fill: fill ? fillcolor : "none", ...strokeOf(mode === "none" ? {} : line) });
  }
  if (mode.includes("markers")) {
    const marks = points.map((point, k) => (point ? symbol(point, at(marker.symbol, k), at(marker.size, k) / 2) : ""));
    const outline = strokeOf(marker.line ?? {});
    paths.push({ d: marks.join(""), fill: marker.color ?? line.color, "fill-opacity": marker.opacity ?? 1, ...outline });
  }
  return paths;
}

// Plotly keeps a layer for marks only while it has a trace.
export const noTraces = () => [{ type: "scatter", x: [0], y: [0], mode: "none", hoverinfo: "skip" }];

// A shape or label is placed by the axes, or by its share of the plot's width or height.
function placeOf({ xref, yref }, x, y, { xaxis, yaxis }) {
  return [xref === "paper" ? x * xaxis._length : pixel(xaxis, x), yref === "paper" ? (1 - y) * yaxis._length : pixel(yaxis, y)];
}

function shapeOf(shape, axes) {
  const [[x0, y0], [x1, y1]] = [placeOf(shape, shape.x0, shape.y0, axes), placeOf(shape, shape.x1, shape.y1, axes)];
  const d = shape.type === "line" ? `M${x0},${y0}L${x1},${y1}` : `M${x0},${y0}H${x1}V${y1}H${x0}Z`;
  return make("path", { d, fill: shape.fillcolor ?? "none", ...strokeOf(shape.line) });
}

// Its box is placed on whole pixels, as plotly's is, so that nothing jumps on release.
function labelOf(label, axes) {
  const [[x, y], { xaxis, yaxis }] = [placeOf(label, label.x, label.y, axes), axes];
  if (!(x >= 0 && x <= xaxis._length && y >= 0 && y <= yaxis._length)) return [];
  const text = label.text.replace(/&[#\w]+;/g, (entity) => ENTITIES[entity] ?? entity);
  const font = `${label.font.size}px ${axes.font.family}`;
  const { width, fontBoundingBoxAscent: above, fontBoundingBoxDescent: below } = Object.assign(ruler, { font }).measureText(text);
  const start = (anchor, side, size) => Math.round(anchor - (SHARES[side] ?? 0.5) * Math.round(size + 2 * PADDING)) + PADDING;
  const node = make("text", {
    x: start(xaxis._offset + x + (label.xshift ?? 0), label.xanchor, width),
    y: start(yaxis._offset + y - (label.yshift ?? 0), label.yanchor, above + below) + above,
    style: `font: ${font}`,
  });
  return Object.assign(node, { textContent: text });
}

function make(tag, attributes) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

function fillLayer(parent, nodes) {
  const layer = parent.querySelector(":scope > .cr-marks") ?? parent.appendChild(make("g", { class: "cr-marks" }));
  layer.replaceChildren(...nodes);
}

// `traces` are those of the spec that plotly has not drawn.
export function drawMarks(place, { data, layout: { shapes, annotations } }, traces) {
  const axes = place._fullLayout;
  const paths = traces.flatMap((trace) => pathsOf(trace, axes)).map((each) => make("path", each));
  fillLayer(place.querySelector(".scatterlayer, .heatmaplayer"), [...shapes.map((each) => shapeOf(each, axes)), ...paths]);
  fillLayer(place.querySelector(".infolayer"), annotations.flatMap((each) => labelOf(each, axes)));
  // A copy of the chart is made from these.
  Object.assign(place, { data, layout: { ...place.layout, shapes, annotations } });
}

export const clearMarks = (place) => place.querySelectorAll(".cr-marks").forEach((layer) => layer.remove());
