"""The lower bounds of Section 5, run: reconstruction attacks, and linear programs in fractions."""
