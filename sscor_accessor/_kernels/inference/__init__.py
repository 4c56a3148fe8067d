"""Sums and shuffles that intervals and tests need."""
