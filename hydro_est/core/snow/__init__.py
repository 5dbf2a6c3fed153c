"""The numerical methods of the snow models."""
