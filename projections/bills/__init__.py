"""What is read from issued bills: their tables, sections, explanations and the journal."""
