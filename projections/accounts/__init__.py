"""What is read about one account: its history, status, ageing, suspense and quotes."""
