"""What two or more designs use. A design imports from here, and never from another design."""
