"""From a table of cells to a checked panel."""
