"""The standard tables, and reading files into them."""
