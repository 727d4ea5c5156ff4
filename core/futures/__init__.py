"""What is assumed of the periods ahead, and several such futures on the same fits and draws."""
