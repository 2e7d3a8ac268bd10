"""Kolmogorov models: the chance that user u likes item i is θ_uᵀψ_i, with θ on the simplex and ψ binary.

Equation and algorithm numbers in this package are those of Duan, Ghauch and Kim, "Dual Optimization for
Kolmogorov Model Learning Using Enhanced Gradient Descent".
"""
