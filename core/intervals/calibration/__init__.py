"""How wide the intervals should have been at earlier origins, and making them so."""
