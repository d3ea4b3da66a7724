"""What is read of the feeds' source messages: what became of each, and which are behind an event."""
