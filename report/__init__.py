"""The HTML report, built from warehouse tables only."""
