"""The receiving end: keeps a copy of each journal that devices publish, and confirms what is on disk."""
