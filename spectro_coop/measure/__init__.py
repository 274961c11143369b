"""Bruker data in; amplitudes, phase errors, spectra and hardware parameters out."""
