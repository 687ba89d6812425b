"""Data sets of records: what a record can be, and the pairs that differ in one."""
