"""Checks of one mechanism on one market: feasibility, welfare, equilibrium and so on."""
