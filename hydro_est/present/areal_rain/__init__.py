"""The tables, figures and report of an areal rain study."""
