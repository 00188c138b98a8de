"""The papers' figures as data, with what each should show."""
