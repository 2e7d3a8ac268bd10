"""``python -m explorer``: the `lowrank-lab` command. In a checkout, it first installs what it needs."""

import sys

from explorer import bootstrap

if __name__ == "__main__":
    if (bootstrap.ROOT / "pyproject.toml").exists():
        bootstrap.install()
        bootstrap.hand_over("-c", "import sys, explorer.cli; sys.exit(explorer.cli.main())", *sys.argv[1:])
    else:
        from explorer.cli import main

        sys.exit(main())
