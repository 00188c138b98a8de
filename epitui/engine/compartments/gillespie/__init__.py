"""Whole people in exact continuous time."""
