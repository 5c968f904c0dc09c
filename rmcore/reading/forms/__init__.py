"""The forms that a table comes in: file types, encodings, and how cells are written."""
