"""``python -m tests``: install what the tests need, and run them. Further arguments go to pytest."""

import sys

from explorer import bootstrap

if __name__ == "__main__":
    bootstrap.install("test")
    bootstrap.hand_over("-m", "pytest", *sys.argv[1:])
