"""Seeded, simulated markets with known truth. They share no code with any estimator."""
