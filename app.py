import streamlit as st

app = st.App("corrreg_core/ui/shell.py")
