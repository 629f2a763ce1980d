// A chart's points, lines and bands as a few SVG paths on plotly's own axes, for while a slider is held.
// Plotly works out every default again for each picture, and makes an element of every point.

const DASHES = { solid: [], dot: [1, 1], dash: [3, 3], longdash: [5, 5], dashdot: [3, 1, 1, 1], longdashdot: [5, 2, 1, 2] };
const STAR = Array.from({ length: 10 }, (_, k) => {
  const [reach, turn] = [k % 2 ? 0.53 : 1.4, (k * Math.PI) / 5];
  return [reach * Math.sin(turn), -reach * Math.cos(turn)];
});
// Each symbol's corners, in radii from its centre.
const CORNERS = {
  circle: null,
  square: [[1, 1], [-1, 1], [-1, -1], [1, -1]],
  diamond: [[1.3, 0], [0, 1.3], [-1.3, 0], [0, -1.3]],
  "triangle-up": [[1.15, 0.5], [-1.15, 0.5], [0, -1]],
  "triangle-down": [[1.15, -0.5], [0, 1], [-1.15, -0.5]],
  star: STAR,
};
const FIELDS = new Set(
  "type name x y mode line marker fill fillcolor text customdata hoverinfo hovertemplate unselected".split(" "),
);
const MODES = ["markers", "lines", "lines+markers", "none"];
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
      (!Array.isArray(marker.color) && !marker.line?.width && [marker.symbol].flat().every((name) => name in CORNERS)))
  );
}

export const canMark = ({ data, layout }) => Boolean(layout.xaxis?.range && layout.yaxis?.range) && data.every(isPlain);

function symbol([x, y], name, radius) {
  if (CORNERS[name]) return `M${CORNERS[name].map(([a, b]) => `${x + a * radius},${y + b * radius}`).join("L")}Z`;
  const half = `a${radius},${radius} 0 1 1`;
  return `M${x - radius},${y}${half} ${2 * radius},0${half} ${-2 * radius},0`;
}

function pathsOf({ x, y, mode, line = {}, marker, fill, fillcolor }, { xaxis, yaxis }) {
  const pixel = (axis, value) => Math.round(10 * Math.max(-FARTHEST, Math.min(axis.d2p(value), FARTHEST))) / 10;
  const points = x.map((own, k) => own !== null && y[k] !== null && [pixel(xaxis, own), pixel(yaxis, y[k])]);
  const paths = [];
  if (mode !== "markers") {
    const d = points.map((point, k) => (point ? `${points[k - 1] ? "L" : "M"}${point}` : "")).join("");
    const dashes = (DASHES[line.dash] ?? []).map((length) => length * Math.max(line.width, 3));
    const stroke = mode === "none" ? "none" : line.color;
    paths.push({ d, fill: fill ? fillcolor : "none", stroke, "stroke-width": line.width ?? 0, "stroke-dasharray": dashes });
  }
  if (mode.includes("markers")) {
    const marks = points.map((point, k) => (point ? symbol(point, at(marker.symbol, k), at(marker.size, k) / 2) : ""));
    paths.push({ d: marks.join(""), fill: marker.color ?? line.color, "fill-opacity": marker.opacity ?? 1 });
  }
  return paths;
}

// Plotly keeps a layer for marks only while it has a trace.
export const noTraces = () => [{ type: "scatter", x: [0], y: [0], mode: "none", hoverinfo: "skip" }];

export function drawMarks(place, data) {
  const make = (tag, attributes) => {
    const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    return node;
  };
  const layer = place.querySelector(".cr-marks") ?? make("g", { class: "cr-marks" });
  layer.replaceChildren(...data.flatMap((trace) => pathsOf(trace, place._fullLayout)).map((each) => make("path", each)));
  if (!layer.isConnected) place.querySelector(".scatterlayer").append(layer);
  // A copy of the chart is made from this.
  place.data = data;
}

export const clearMarks = (place) => place.querySelector(".cr-marks")?.remove();
