"""The command line, the settings, and the Prefect flows with the functions that they run."""
