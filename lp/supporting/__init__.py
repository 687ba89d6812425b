"""How far a given allocation is from optimal: the prices that best support it, and why."""
