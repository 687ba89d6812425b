"""Test a claim by betting against it. The argument is in `bets`; the rest only chooses bets."""
