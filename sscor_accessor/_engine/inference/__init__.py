"""Intervals and tests, one module for each procedure. All are functions of a fit."""
