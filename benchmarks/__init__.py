"""Benchmarks. Each module with a `main` function prints its figures as ratios within one run."""
