"""Speed and accuracy beside rivals. Run one with `python -m benchmarks.NAME`."""
