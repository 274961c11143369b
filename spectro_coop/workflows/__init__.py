"""What a user asks for, and the files they keep."""
