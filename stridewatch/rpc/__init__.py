"""gRPC between the processes: stubs, channels and servers."""
