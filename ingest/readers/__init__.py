"""One module per format, none aware of another. ingest/formats.py says what a reader provides."""
