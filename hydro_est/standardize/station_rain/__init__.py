"""A station's readings on an hourly axis, with the model's coefficients and the storms."""
