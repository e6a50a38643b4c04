"""Neural networks. JAX trains them, and the same code runs them on NumPy."""
