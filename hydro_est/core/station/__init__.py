"""Rain at a station: Georgakakos' filter for totals, the cloud model, and the split to hours."""
