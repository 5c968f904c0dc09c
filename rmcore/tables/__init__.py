"""The standard tables, their checks, and appending to them."""
