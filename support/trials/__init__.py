"""Experiments that a benchmark runs in full, and a test runs once."""
