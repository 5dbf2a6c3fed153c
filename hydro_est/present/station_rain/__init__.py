"""The tables, figures and report of a study of rain at a station."""
