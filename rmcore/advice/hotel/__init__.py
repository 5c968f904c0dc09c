"""A hotel's public rate: who pays it, with which supplements, and what it is now."""
