"""The papers that the methods cite."""

BIS = "Hu and Kwok, *Low-Rank Matrix Learning Using Biconvex Surrogate Minimization* (2019)"
AAGD = "Hu, *A Biconvex Optimization for Solving Semidefinite Programs via Bilinear Factorization* (2018)"
BCD = "Hu and Kwok, *Scalable Nonparametric Low-Rank Kernel Learning Using Block Coordinate Descent* (2015)"
ADMM = "Hu and Kwok, *Flexible Nonparametric Kernel Learning with Different Loss Functions* (2013)"
BURER_MONTEIRO = (
    "Burer and Monteiro, *A Nonlinear Programming Algorithm for Solving Semidefinite Programs via Low-Rank "
    "Factorization* (2003)"
)
