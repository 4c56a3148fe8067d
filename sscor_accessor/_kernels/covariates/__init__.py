"""Regression on numbers and on categories."""
