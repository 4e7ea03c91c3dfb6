"""Timings beside QuantLib, in one run: `python -m benchmarks [NAME ...]`."""
