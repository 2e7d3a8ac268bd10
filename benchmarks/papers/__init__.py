"""The five papers' tables and figures. docs/papers.md sets them beside the papers' own."""
