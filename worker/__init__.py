"""Jobs: the store, their shards, and the processes that run them."""
