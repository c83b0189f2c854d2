"""One module per format, none aware of another. `ingest.formats` says what a reader provides."""
