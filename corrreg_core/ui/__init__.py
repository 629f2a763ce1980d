"""The Streamlit layer. The shell puts this folder first on sys.path: shadow no module here."""
