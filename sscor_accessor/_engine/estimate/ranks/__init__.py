"""Ranks, and the features that make their sign products dot products."""
