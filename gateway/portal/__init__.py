"""The guardians' pages."""
