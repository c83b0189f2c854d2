"""The Czech live feeds, which show each train at the last place that it reached."""
