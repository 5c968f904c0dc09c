"""The workspace, and the analyses that draw on more than one part of the core."""
