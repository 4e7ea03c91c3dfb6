"""Structured notes and accumulators."""
