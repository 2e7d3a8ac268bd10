"""Classroom mode: one server for a room of visitors, with a shared queue and limits on each."""
