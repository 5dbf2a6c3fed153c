"""The screening of readings: what is wrong is set aside, and what is doubtful is named."""
