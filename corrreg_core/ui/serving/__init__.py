"""The server: the only code that imports Streamlit or Starlette."""
