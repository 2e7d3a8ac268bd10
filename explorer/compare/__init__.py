"""The parts of the Compare page: its controls, the race, the study, and their reports."""
