"""Customer choice: who would have bought what, from bookings and availability.

Throughout, `mix` is each product's part of first-choice demand, `share` is the market share with
everything open, and a `level` is a period's first-choice demand: potential demand times the share.
"""
