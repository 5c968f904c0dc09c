"""The daily routine on a workspace. It applies the analysts' decisions."""
