"""Published totals among the members: finding them, and checking them."""
