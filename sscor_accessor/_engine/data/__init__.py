"""What the engine works on: variables, pairs, row ranges, and what belongs to the rows."""
