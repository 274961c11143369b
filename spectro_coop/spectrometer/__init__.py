"""The console interface, its back ends and the acquisition procedure."""
