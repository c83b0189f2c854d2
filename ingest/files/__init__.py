"""Opening files of any packing, encoding and layout. Nothing here knows about trains."""
