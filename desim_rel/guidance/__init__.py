"""What steers the guided method: the features by which it sees a plant, and what a pilot learns of them."""
