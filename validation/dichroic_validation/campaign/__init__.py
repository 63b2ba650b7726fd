"""Validation campaigns: what to run, running it, and judging the results."""
