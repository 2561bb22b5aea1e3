"""Where to put replicas, how reliable that is, and how near to the best."""
