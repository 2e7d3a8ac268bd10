"""The user's own data in, and results out: uploads, downloads, and the ways to repeat a run."""
