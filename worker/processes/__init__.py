"""The processes that run shards, and what wakes and supervises them."""
