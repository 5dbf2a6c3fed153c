"""A gauge network's readings as totals over equal steps."""
