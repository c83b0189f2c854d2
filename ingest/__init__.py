"""Pulling files and reading them: bytes in, calls out."""
