"""What a real allocation leaves on disk: the billboard, and the rows that go to their owners."""
