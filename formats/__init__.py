"""Private: readers and writers of text, tables, workbooks and YAML. They know nothing of billing."""
