"""Choosing and loading what is drawn. report/ may not import the models, so it gets their railway here."""
