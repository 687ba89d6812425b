"""A secret draw and a sale: for small supplies, with no overflow. It is not in the paper."""
