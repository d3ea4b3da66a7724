"""What is read from a tariff: its rate sheet, its differences from another, and its examples."""
