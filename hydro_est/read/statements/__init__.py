"""What a table says of its own readings: their variable, units, zone and quality."""
