"""Figures of merit, from a pattern or from port values."""
