"""Everything that needs Prefect: the flows, their tasks, its server and the schedule."""
