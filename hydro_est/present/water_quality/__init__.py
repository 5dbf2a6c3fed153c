"""Tables, figures and the report of a water-quality study."""
