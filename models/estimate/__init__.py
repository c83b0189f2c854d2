"""Parameters per station, line and direction."""
