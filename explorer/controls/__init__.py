"""Widgets that edit an experiment."""
