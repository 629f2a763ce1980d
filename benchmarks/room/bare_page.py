"""The yardstick: one slider and one chart. Plotly Express would cost more, and flatter the app."""

import numpy as np
import plotly.graph_objects as go
import streamlit as st

slope = st.slider("Slope", -2.0, 2.0, 1.0, 0.01)
rng = np.random.default_rng(int(st.query_params.get("seed", 0)))
x = np.linspace(0, 10, 100)
points = go.Scatter(x=x, y=slope * x + rng.normal(size=100), mode="markers")
st.plotly_chart(go.Figure(points, {"title": f"Slope {slope:.2f}"}))
