// Draws each block's charts with plotly, and its draggable points with drag.js.

import { DragPlot } from "./drag.js";
import { arePlain, areTiles, clearMarks, drawMarks, hasFixedAxes, noTraces } from "./marks.js";

const drawn = new Map();
let plotly;

function loadPlotly() {
  plotly ??= new Promise((done, failed) => {
    const src = new URL("plotly.min.js", import.meta.url);
    const script = Object.assign(document.createElement("script"), { src, onload: () => done(window.Plotly) });
    script.onerror = () => failed((plotly = undefined));
    document.head.append(script);
  });
  return plotly;
}

async function paint(place) {
  const Plotly = await loadPlotly();
  const state = drawn.get(place);
  if (!state || !place.clientWidth) return;
  const [width, height] = [place.clientWidth, place.clientHeight];
  state.size = `${width} ${height}`;
  const { spec } = state;
  const layout = { ...spec.layout, width, height };
  const react = (data, frame = layout) =>
    Plotly.react(place, data, structuredClone(frame), { displayModeBar: false, scrollZoom: false });
  const isPlain = state.isHeld && arePlain(spec.data);
  if (state.isHeld && hasFixedAxes(spec) && (isPlain || areTiles(spec.data))) {
    const bare = { ...layout, shapes: [], annotations: [] };
    const frame = isPlain ? JSON.stringify(bare) : null;
    if (!frame || frame !== state.frame) [state.frame, state.framing] = [frame, react(isPlain ? noTraces() : spec.data, bare)];
    await state.framing;
    if (state.spec === spec) drawMarks(place, spec, isPlain ? spec.data : []);
    return;
  }
  state.frame = null;
  clearMarks(place);
  await react(spec.data);
  if (!place.dataset.picks || state.isListening) return;
  state.isListening = true;
  for (const name of ["plotly_click", "plotly_selected"]) {
    place.on(name, (event) => {
      const places = (event?.points ?? []).map((point) => point.customdata).filter(Number.isInteger);
      if (!places.length || !place.dataset.picks) return;
      // The next drawing clears the lasso, even if nothing else changes.
      state.version = null;
      state.press(place.dataset.picks, [...new Set(places)]);
    });
  }
}

const resizing = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    const state = drawn.get(target);
    if (state?.drag) state.drag.draw();
    else if (state && state.size !== `${target.clientWidth} ${target.clientHeight}`) paint(target);
  }
});

function forgetRemoved() {
  for (const [place, state] of drawn) {
    if (place.isConnected) continue;
    resizing.unobserve(place);
    drawn.delete(place);
    if (!state.drag) window.Plotly?.purge(place);
  }
}

export function drawPlots(root, specs, { press, change, isHeld }) {
  forgetRemoved();
  const paintings = [...root.querySelectorAll(".cr-plot")].map((place, k) => {
    if (!drawn.has(place)) {
      const drag = place.dataset.kind === "drag" ? new DragPlot(place, change) : null;
      drawn.set(place, { drag, press, size: `${place.clientWidth} ${place.clientHeight}` });
      resizing.observe(place);
    }
    const state = drawn.get(place);
    if (state.drag) return state.drag.update(specs[k]);
    // A release hands the chart back to plotly, even if nothing else changes.
    if (state.version === place.dataset.version && (isHeld || !state.isHeld)) return undefined;
    Object.assign(state, { version: place.dataset.version, spec: specs[k], isHeld });
    return paint(place);
  });
  return Promise.all(paintings);
}
