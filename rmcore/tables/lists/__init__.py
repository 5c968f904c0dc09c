"""A market's stored reservations, brought up to date by a later list."""
