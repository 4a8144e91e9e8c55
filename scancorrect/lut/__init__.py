"""Shaper and grid, output spaces, and the kernels that apply them."""
