"""Run the service that finds a cane's walks and says whose they are: `python -m services.authentication`."""

from stridewatch.rpc.analysis_server import serve
from stridewatch.rpc.v1.authentication_pb2_grpc import add_AuthenticationServicer_to_server
from stridewatch.simulate import cane

if __name__ == "__main__":
    sample = cane.record([cane.walk(cane.walker(0), 10)]).recording
    serve("authentication", "cane", add_AuthenticationServicer_to_server, sample=sample)
