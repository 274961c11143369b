"""Fitting the RF chain to measured A(ν) and Δφ(ν)."""
