"""The model's mathematics."""
