"""The DuckDB warehouse: its tables, its migrations, and how it is published."""
