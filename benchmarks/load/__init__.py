"""The running system under load, through HTTPS on loopback, with durable commits and analysis included."""
