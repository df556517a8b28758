"""What can be said of a code or a channel besides its counted errors."""
