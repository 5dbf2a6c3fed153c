"""What the stages hand to each other, and how it is written to disk and read back."""
