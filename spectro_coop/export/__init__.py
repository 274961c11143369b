"""Experiments for TopSpin: a request becomes a plan, which is checked and then written as files."""
