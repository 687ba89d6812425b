"""What the audit knows about the mechanisms that ship: a folder for each kind, and a registry."""
