"""The format of a pack, described from its classes: a reference for people, and a JSON Schema for editors."""
