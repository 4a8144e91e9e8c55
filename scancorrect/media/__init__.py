"""Models of films, papers and inks, and colorant formulation."""
