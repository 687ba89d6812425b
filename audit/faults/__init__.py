"""Mechanisms with a planted privacy fault, and the check that the other checks catch them."""
