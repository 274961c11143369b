"""Pulses, ensembles, kernels, objectives and the search. Arrays in, arrays out."""
