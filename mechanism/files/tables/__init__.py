"""Delimited text and workbooks, and the wide and long tables in them."""
