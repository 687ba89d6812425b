"""Findings as a terminal summary, JSON, Markdown, JUnit and one HTML page."""
