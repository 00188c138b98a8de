"""Kinds of people, such as ages: their sizes and their contacts, from users' files."""
