"""The scanner model, sensitivity estimation, and filter scores and design."""
