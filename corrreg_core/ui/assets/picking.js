// Streamlit passes on either clicks or lassos, never both. This reports a click as a selection.
if (!window.corrregPicking) {
  window.corrregPicking = new WeakSet();
  document.addEventListener("pointerdown", (event) => {
    const plot = event.target.closest?.(".js-plotly-plot");
    if (plot?.layout?.dragmode !== "lasso" || window.corrregPicking.has(plot)) return;
    window.corrregPicking.add(plot);
    plot.on("plotly_click", ({ points }) => {
      plot.emit("plotly_selected", { points: points.map(({ customdata }) => ({ customdata })) });
    });
  }, true);
}
