"""Pure functions: results in, Plotly figures out. Nothing here imports Streamlit."""
