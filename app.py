import streamlit as st

from corrreg_core.ui.serving.app import SHELL, parts

app = st.App(SHELL, **parts())
