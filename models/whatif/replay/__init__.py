"""Running recorded days again. `replay` is the way in; the other modules prepare what the `engines` take."""
