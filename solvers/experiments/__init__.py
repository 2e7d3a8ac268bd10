"""One run as data (`Experiment`), and many runs with statistics (races and studies)."""
