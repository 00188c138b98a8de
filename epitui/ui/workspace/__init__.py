"""The runs that the user is exploring, apart from how they are shown."""
