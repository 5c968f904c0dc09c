"""What a seat is worth, and which requests to accept."""
