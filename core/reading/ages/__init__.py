"""Age labels: what each means, and which column holds them."""
