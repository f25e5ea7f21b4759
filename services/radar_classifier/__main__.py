"""Run the service that measures and classes radar walks: `python -m services.radar_classifier`."""

from stridewatch.rpc.analysis_server import serve
from stridewatch.rpc.v1.radar_classifier_pb2_grpc import add_RadarClassifierServicer_to_server
from stridewatch.simulate import radar

if __name__ == "__main__":
    sample = radar.record(radar.walk(radar.walker(0)), radar.Radar())
    serve("radar-classifier", "radar", add_RadarClassifierServicer_to_server, sample=sample)
