"""Speed and memory benchmarks: ``python -m benchmarks.speed --help``."""
