"""Each variable's own scale and centre: step 1 of the estimate."""
