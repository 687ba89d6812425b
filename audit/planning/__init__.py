"""How much supply a welfare loss costs: proved bounds beside simulations, from public numbers."""
