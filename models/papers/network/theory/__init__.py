"""Each station, junction and section as a queue with a formula, and a correction for regular traffic."""
