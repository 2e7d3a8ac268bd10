"""Low-rank semidefinite programs: one problem form, its certificate, and the methods that solve it."""
