"""Where the table lies in a grid, and how it becomes one row for each period."""
