"""The array layer: series by pairs by row ranges, without labels."""
