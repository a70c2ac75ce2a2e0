"""The certificate as a JSON document: writing it, composing it from parts, and reading it back."""
