"""The array layer: variable by pairs by row ranges, without labels."""
