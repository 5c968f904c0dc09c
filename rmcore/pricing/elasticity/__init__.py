"""The demand model: how bookings respond to price."""
