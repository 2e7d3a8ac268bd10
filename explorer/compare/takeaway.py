"""What a race and a study share below their plots: the table, and the ways to take it away."""

import mimetypes
from collections.abc import Callable, Mapping

import streamlit as st

from explorer.report import table_html
from explorer.sharing.links import root_url
from explorer.text import escape_markdown
from solvers.errors import InputError
from solvers.experiments import DataFile, Study
from solvers.experiments.links import pack
from solvers.experiments.tables import TextTable

_STYLE = """<style>
.lr-comparison .table { overflow-x: auto; }
.lr-comparison table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }
.lr-comparison :is(th, td) { padding: 0.3rem 0.6rem; border-bottom: 1px solid #858c9944; text-align: left; }
.lr-comparison th { font-weight: 400; opacity: 0.75; vertical-align: bottom; }
.lr-comparison td { white-space: nowrap; }
.lr-comparison b { font-weight: 700; }
</style>"""


def show_table(table: TextTable) -> None:
    """Draw a table with its notes."""
    st.html(f'<div class="lr-comparison">{_STYLE}{table_html(table.cells, table.bold)}</div>')
    st.caption(escape_markdown(" ".join(table.notes)))


def show_downloads(
    kind: str, study: Study, files: Mapping[str, tuple[str, Callable[[], str | bytes]]]
) -> None:
    """A button for each file, by label: its name, and what makes it. Then the study's file and its link."""
    study = study.without_folders()
    with st.container(horizontal=True, gap="xsmall"):
        for label, (name, make) in {**files, "TOML": (f"{kind}.toml", study.to_toml)}.items():
            mime = mimetypes.guess_type(name)[0] or "application/octet-stream"
            st.download_button(label, make, name, mime, icon=":material/download:", on_click="ignore")
        with st.popover("Link", icon=":material/link:"):
            try:
                st.code(f"{root_url()}/compare?{kind}={pack(study.to_dict())}", None, wrap_lines=True)
            except InputError as error:
                st.caption(escape_markdown(error))
            if any(isinstance(each.data, DataFile) for each in study.datasets):
                st.caption("The link does not carry your data. Whoever opens it is asked for the same file.")
