"""What pip installs works from another folder, with the samples, even where nothing can be written."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

ROOT = Path(__file__).parents[2]
OFFLINE = ("--quiet", "--no-deps", "--no-build-isolation", "--no-index", "--no-cache-dir")


def pip(*arguments):
    subprocess.run([sys.executable, "-m", "pip", *map(str, arguments), *OFFLINE], check=True)


def set_writable(folder, writable):
    for path in [folder, *folder.rglob("*")]:
        mode = path.stat().st_mode
        path.chmod(mode | 0o200 if writable else mode & ~0o222)


@pytest.fixture(params=["a read-only wheel", "a git URL"])
def installed(request, tmp_path):
    """How to start the installed command: its words and its environment."""
    target = tmp_path / "site"
    command, env = [sys.executable, str(target / "bin/lowrank-lab")], {"PYTHONPATH": str(target)}
    if request.param == "a git URL":
        if not ((ROOT / ".git").exists() and shutil.which("git")):
            pytest.skip("This is not a git checkout.")
        pip("install", "--target", target, f"git+{ROOT.as_uri()}")
    else:
        pip("wheel", "--wheel-dir", tmp_path, ROOT)
        pip("install", "--target", target, *tmp_path.glob("*.whl"))
        set_writable(target, False)
        env |= {"HOME": str(target), "XDG_CACHE_HOME": str(target), "NUMBA_CACHE_DIR": ""}
        if os.geteuid() == 0:  # root gives up its right to write to read-only folders
            command = ["setpriv", "--bounding-set=-dac_override", *command]
    yield {"command": command, "env": env}
    cached = bool(list(target.rglob("*.nbi")))
    assert cached == (request.param == "a git URL")  # this copy ran, and wrote only where it could
    set_writable(target, True)


@pytest.mark.skipif(os.name == "nt", reason="It relies on POSIX permissions.")
def test_the_command_the_explorer_and_a_lesson(installed, start_server, visit, tmp_path):
    (tmp_path / "run.toml").write_text('data = "sonar"\nsolver = "bis"\n')
    done = subprocess.run(
        [*installed["command"], "run", "run.toml", "--json"],
        cwd=tmp_path, env={**os.environ, **installed["env"]}, capture_output=True, text=True, check=True,
    )  # fmt: skip
    assert json.loads(done.stdout)["status"] == "converged"

    with start_server(**installed) as server:
        lesson = visit("/lessons?lesson=two-factors", server=server)  # first, as a teacher's link would be
        lesson.page.get_by_text("Further reading").wait_for(timeout=180_000)
        expect(lesson.page.locator(".js-plotly-plot").first).to_be_visible()
        app = visit(server=server)
        app.wait_for_iteration(1)
        assert app.finish().startswith("Converged")
        app.page.close()
        lesson.page.close()
