"""The layouts that analysts' files come in, each turned into a standard table."""
