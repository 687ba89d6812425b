"""For each command, what its report opens with: the claim, the results and their limits."""
