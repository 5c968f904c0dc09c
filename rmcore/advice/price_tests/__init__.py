"""Prices varied at random, to measure the sensitivity that history cannot show."""
