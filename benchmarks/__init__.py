"""Speed and memory, measured on simulated books. `python -m benchmarks --help` says how."""
