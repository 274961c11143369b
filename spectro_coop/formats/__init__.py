"""What writers and readers of files both need."""
