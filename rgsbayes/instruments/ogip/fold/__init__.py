"""Expected counts, smooth in every parameter."""
