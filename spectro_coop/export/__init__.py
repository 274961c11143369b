"""Experiments for TopSpin: pulse programs, shapes and parameters."""
