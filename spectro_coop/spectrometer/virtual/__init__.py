"""The virtual spectrometer: it runs pulse-program text on simulated spins and writes Bruker folders."""
