"""The one limit on the size of what a visitor uploads."""

import streamlit as st

from solvers.data import MAX_BYTES


def upload_limit() -> int:
    """The most bytes that a file may have, as sent and once unpacked.

    It follows Streamlit's ``server.maxUploadSize``, so that the browser, the server and the readers agree.
    """
    return min(MAX_BYTES, st.get_option("server.maxUploadSize") * 2**20)
