"""Dense linear algebra: factorisations, solves and Newton steps."""
