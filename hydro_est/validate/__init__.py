"""Stage 5: predictions of hidden values, and their scores."""
