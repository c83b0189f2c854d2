"""Stations, junctions and sections as one network of queues (Huisman, Boucherie and van Dijk 2002)."""
