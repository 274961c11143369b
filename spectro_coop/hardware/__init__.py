"""The hardware profile, its RF chain, limits and power."""
