"""A collector on loopback, which keeps the spans and metrics that it is sent by OTLP."""

from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import pytest
from opentelemetry.proto.collector.metrics.v1.metrics_service_pb2 import ExportMetricsServiceRequest
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest


@dataclass
class Span:
    name: str
    trace_id: str
    id: str
    parent_id: str
    attributes: dict
    errors: list
    has_failed: bool
    resource: dict


def _plain(attributes):
    return {each.key: getattr(each.value, each.value.WhichOneof("value")) for each in attributes}


class Collector(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.env = {"OTEL_EXPORTER_OTLP_ENDPOINT": self.url, "no_proxy": "127.0.0.1"}
        self.status, self.bodies, self.headers = 200, [], []
        self.spans = []
        self._points = {}  # The latest of each metric, for each process and set of attributes.
        Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def named(self, name):
        return [span for span in self.spans if span.name == name]

    def ancestry(self, span):
        """Return a span, its parent, and so on, as far as they have arrived."""
        by_id = {each.id: each for each in self.spans}
        line = [span]
        while line[-1].parent_id in by_id:
            line.append(by_id[line[-1].parent_id])
        return line

    def values(self, name, **wanted):
        """Return what each process last said of a metric. A histogram's value is its count."""
        return [
            value
            for (metric, _, attributes), value in list(self._points.items())
            if metric == name and set(wanted.items()) <= attributes
        ]

    def take_traces(self, body):
        for process in ExportTraceServiceRequest.FromString(body).resource_spans:
            for span in (span for scope in process.scope_spans for span in scope.spans):
                ids = (span.trace_id.hex(), span.span_id.hex(), span.parent_span_id.hex())
                errors = [_plain(event.attributes) for event in span.events]
                has_failed = span.status.code == span.status.STATUS_CODE_ERROR
                resource = _plain(process.resource.attributes)
                self.spans.append(Span(span.name, *ids, _plain(span.attributes), errors, has_failed, resource))

    def take_metrics(self, body):
        for process in ExportMetricsServiceRequest.FromString(body).resource_metrics:
            instance = _plain(process.resource.attributes)["service.instance.id"]
            for metric in (metric for scope in process.scope_metrics for metric in scope.metrics):
                kind = metric.WhichOneof("data")
                for point in getattr(metric, kind).data_points:
                    value = point.count if kind == "histogram" else getattr(point, point.WhichOneof("value"))
                    self._points[metric.name, instance, frozenset(_plain(point.attributes).items())] = value


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"  # Connections stay open, as a real collector's do, and so can be inherited by a fork.

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.bodies.append(body)
        self.server.headers.append(self.headers)
        {"/v1/traces": self.server.take_traces, "/v1/metrics": self.server.take_metrics}[self.path](body)
        self.send_response(self.server.status)
        self.send_header("Content-Length", "0")
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def collector():
    """Give `collector.env` to the processes that are to report to it."""
    with Collector() as server:
        yield server
        server.shutdown()
