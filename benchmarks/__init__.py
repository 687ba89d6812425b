"""Speed, memory and power, each measured beside its target: ``python -m benchmarks.NAME``."""
