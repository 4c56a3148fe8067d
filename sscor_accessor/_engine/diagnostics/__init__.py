"""Checks of the assumptions, ``diagnose``, and the words of the warnings."""
