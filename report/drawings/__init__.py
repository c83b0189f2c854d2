"""The planner's own pictures: time-distance diagram, platform chart and network map. All come from frames."""
