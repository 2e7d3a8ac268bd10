"""Make a checkout runnable with nothing but Python: a virtual environment in `.venv`, installed when needed.

This runs before any dependency exists, so it imports only the standard library.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
_OLDEST_PYTHON = (3, 11)


def install(extra: str = "") -> None:
    """Install the project, with an optional `extra`. Once that is done, it needs no network and no time."""
    if sys.version_info < _OLDEST_PYTHON:
        sys.exit(f"Lowrank Lab needs Python 3.11 or newer, and this is {sys.version.split()[0]}.")
    stamp = ENVIRONMENT / f"installed-{extra or 'base'}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing into {ENVIRONMENT}. This happens once, and takes a minute or two.", flush=True)
    try:
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
        project = f".[{extra}]" if extra else "."
        subprocess.run(
            [PYTHON, "-m", "pip", "install", "--quiet", "--editable", project], cwd=ROOT, check=True
        )
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(
            f"The installation failed ({error}). It needs the network, and on Debian the package python3-venv."
        )
    stamp.write_text(wanted)


def hand_over(*arguments: str) -> None:
    """Become the environment's Python, so that signals and the exit code pass straight through."""
    if os.name == "nt":  # where exec would return to the prompt at once
        sys.exit(subprocess.call([PYTHON, *arguments]))
    os.execv(PYTHON, [str(PYTHON), *arguments])
