"""Runs, races and studies as background work. Nothing here draws, or calls Streamlit."""
