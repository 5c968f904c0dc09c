"""Statistics on arrays. Nothing here knows of flights or hotels."""
