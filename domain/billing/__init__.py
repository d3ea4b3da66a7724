"""What the rules work with: an account's history, the billing context, prices, charges and the bill."""
