"""The statements of Sections 2 to 4 and Appendix A, by subject."""
