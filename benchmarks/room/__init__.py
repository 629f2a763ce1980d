"""What a room of students costs a local server, beside a bare Streamlit page."""
