"""A study is one of the papers' figures as data, with what it should show."""
