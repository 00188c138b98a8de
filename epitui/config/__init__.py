"""The run config: its schema, reading, editing and writing."""
