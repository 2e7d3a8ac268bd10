"""The papers' studies are valid, and their command prints tables and pictures."""

import subprocess
import sys
from pathlib import Path

import pytest

from solvers.experiments import Study

ROOT = Path(__file__).parents[2]
FILES = sorted(ROOT.glob("benchmarks/papers/*.toml"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_study_file_opens_and_the_page_names_it(path):
    assert len(Study.from_toml(path.read_bytes()).entries) >= 2
    assert f"`{path.stem}`" in (ROOT / "docs/papers.md").read_text(encoding="utf-8")


def test_the_command_reproduces_what_it_can_and_names_what_lacks_data(tmp_path):
    words = [
        "bcd_losses",
        "bcd_out_of_sample",
        "bis_gamma",
        "--repeats",
        "2",
        "--data",
        tmp_path,
        "--out",
        tmp_path,
    ]
    done = subprocess.run(
        [sys.executable, "-m", "benchmarks.papers", *words], cwd=ROOT, capture_output=True, encoding="utf-8"
    )
    assert (done.returncode, done.stderr.splitlines()[-1]) == (1, "Not run: bis_gamma.")
    assert "| squared_hinge |" in done.stdout and (tmp_path / "papers-bcd-losses.png").is_file()
