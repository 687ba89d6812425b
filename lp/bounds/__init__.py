"""The lower bounds of Section 5: their formulas, and linear programs with exact certificates."""
