"""What the methods with whole people share."""
