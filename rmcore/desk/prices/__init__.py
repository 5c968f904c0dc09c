"""The daily loop of prices: the list, what is decided on it, and what is sent."""
