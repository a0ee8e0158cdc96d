"""Speed and memory targets, as ratios in one run: `python -m benchmarks [WORD ...]`."""
