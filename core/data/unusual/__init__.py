"""Finding the periods that are not like the others."""
