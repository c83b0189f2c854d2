"""Measures the manual's figures on real records: `make figures`. See docs/background/records.md."""
