"""Decomposing a recording into motor units, and reviewing them."""
