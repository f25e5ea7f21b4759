"""The HTTPS front door: the API and the guardians' portal."""
