"""Tests of readings. Each is a small function from arrays to verdicts."""
