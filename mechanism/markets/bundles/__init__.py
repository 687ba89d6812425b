"""Markets whose bidders value bundles of goods as gross substitutes (Section 4)."""
