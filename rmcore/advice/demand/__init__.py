"""Demand to come, by price, by class or by stay. Each gives the record in `to_come`."""
