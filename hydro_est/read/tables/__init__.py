"""Tables as people keep them: their layout, and the numbers and times in their cells."""
