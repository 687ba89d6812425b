"""Learned scores that are high where an output is likelier on the data than on its neighbour.

A scorer is plain data, so a witness can hold it. A poor one costs power and never soundness.
"""
