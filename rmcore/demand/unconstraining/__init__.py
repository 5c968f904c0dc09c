"""Demand, estimated from sales that were cut off."""
