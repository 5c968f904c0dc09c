"""What sold, what will sell, and what was turned away."""
