"""Run the service that judges steps and impacts on the floor: `python -m services.abnormal_gait`."""

from stridewatch.rpc.analysis_server import serve
from stridewatch.rpc.v1.abnormal_gait_pb2_grpc import add_AbnormalGaitServicer_to_server
from stridewatch.simulate import floor

if __name__ == "__main__":
    sample = floor.record(floor.chain(floor.quiet(3), floor.walk(floor.walker(0))), floor.room(0))
    serve("abnormal-gait", "floor", add_AbnormalGaitServicer_to_server, sample=sample)
