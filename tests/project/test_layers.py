"""The library stands by itself."""

import subprocess
import sys

PROGRAM = """
import importlib, pkgutil, sys, solvers
for module in pkgutil.walk_packages(solvers.__path__, "solvers."):
    importlib.import_module(module.name)
print(*{"explorer", "streamlit", "plotly", "cvxpy", "distributed"} & set(sys.modules))
"""


def test_the_library_imports_no_front_end_and_no_optional_extra():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True, check=True)
    assert done.stdout.split() == []
