"""Faults under load, on real processes. A test runs each once, and `python -m benchmarks faults` many times."""
