"""Readers turn users' tables, of any format, into networks, groups and cases."""
