"""What the workspace keeps: one SQLite database, and files named by their content."""
