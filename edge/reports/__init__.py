"""What is made from journals for people and other systems."""
