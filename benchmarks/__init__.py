"""Measurements of accuracy, speed and memory. docs/benchmarks.md gives the commands."""
