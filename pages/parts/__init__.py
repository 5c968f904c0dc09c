"""What the pages share: the picker, the ways to show a result, and caching."""
