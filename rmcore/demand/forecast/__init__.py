"""Where each departure will end."""
