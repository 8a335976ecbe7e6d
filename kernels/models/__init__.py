"""Basis functions, the surface that every model becomes, and the models other than Kriging."""
