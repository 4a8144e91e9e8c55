"""Convex sets, their projections and POCS solvers, with no colour in them."""
