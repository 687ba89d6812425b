"""Bundle markets as JSON."""
