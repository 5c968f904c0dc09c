"""What another policy would have earned. Nothing in the chain of advice imports these."""
