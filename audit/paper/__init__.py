"""The paper, run: its theorems, its algorithms as printed, and its lower bounds."""
