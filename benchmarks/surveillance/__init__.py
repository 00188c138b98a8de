"""Fits whose transmission changes: their speed, and whether their bands hold."""
