"""Stage 3: model parameters from the fitting years."""
