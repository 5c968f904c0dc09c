"""What is on the books, what came in, and where each month will end."""
