"""A visitor's jobs, and the browser component that draws them."""
