"""The sizes and the contacts of groups, such as ages, are read from users' files."""
