"""Public data services, and the cache that lets a study rerun without them."""
