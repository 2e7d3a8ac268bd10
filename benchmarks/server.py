"""The explorer's server on loopback, and a Chromium page, for the benchmarks that measure them."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from time import monotonic, sleep

import psutil
from playwright.sync_api import Page, sync_playwright

PATIENCE = 300  # seconds


@dataclass(frozen=True)
class Server:
    """A running `lowrank-lab`."""

    process: psutil.Process
    port: int
    log: Path

    @property
    def url(self) -> str:
        """Its first page."""
        return f"http://127.0.0.1:{self.port}"


@contextmanager
def serving(*flags: str, cold: bool = False) -> Iterator[Server]:
    """Start `lowrank-lab` with these flags; if `cold`, with an empty compile cache."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    launch = "import sys; from explorer.cli import main; sys.exit(main())"
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "server.log")
        with log.open("w") as output:
            process = psutil.Popen(
                [sys.executable, "-c", launch, "--port", str(port), "--no-browser", *flags],
                env={**os.environ, "NUMBA_CACHE_DIR": folder} if cold else None,
                stdout=output,
                stderr=subprocess.STDOUT,
            )
        try:
            deadline = monotonic() + PATIENCE
            while not _listening(port):
                if process.poll() is not None or monotonic() > deadline:
                    sys.exit(f"The server did not start.\n{log.read_text()}")
                sleep(0.1)
            yield Server(process, port, log)
        finally:
            process.kill()
            process.wait()


def _listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def browser_page() -> Iterator[Page]:
    """An empty tab of a projector's size."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(1000 * PATIENCE)
        yield page
        browser.close()
