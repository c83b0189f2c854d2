"""The calls as the models take them: how they are prepared, and how they are cut into periods and batches."""
