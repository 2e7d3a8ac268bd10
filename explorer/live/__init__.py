"""Background runs, and the browser component that draws them."""
