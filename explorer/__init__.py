"""The browser front end and the `lowrank-lab` command."""
