"""How demand responds to price, and what to charge."""
