"""Cooperative broadband pulse pairs for Bruker NMR spectrometers."""
