"""The pages. Each module has a `show` function, which app.py lists."""
