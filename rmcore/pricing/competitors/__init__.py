"""Whose rates move a hotel's pickup."""
