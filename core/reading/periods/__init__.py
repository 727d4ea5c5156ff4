"""Period labels: what each can mean, what the column means, and the span that is used."""
