"""Bid prices where one booking takes several legs, or several nights."""
