"""The estimate from ranks."""
