"""Numba kernels on plain arrays. Importing any of them loads numba, so callers do it late."""
