import pytest
from django.core.exceptions import ImproperlyConfigured

from billing_project.telemetry.variables import destination_of

BOTH = {"OTEL_EXPORTER_OTLP_ENDPOINT": "https://collector.example/otlp/"}
TRACES, METRICS = "https://collector.example/otlp/v1/traces", "https://collector.example/otlp/v1/metrics"


@pytest.mark.parametrize(
    ("environment", "traces", "metrics"),
    [
        ({}, None, None),
        ({"OTEL_EXPORTER_OTLP_ENDPOINT": "", "OTEL_EXPORTER_OTLP_PROTOCOL": "grpc"}, None, None),
        (BOTH, TRACES, METRICS),
        (BOTH | {"OTEL_SDK_DISABLED": "TRUE"}, None, None),
        (BOTH | {"OTEL_TRACES_EXPORTER": "none"}, None, METRICS),
        (BOTH | {"OTEL_EXPORTER_OTLP_METRICS_ENDPOINT": "http://m.example/in"}, TRACES, "http://m.example/in"),
        ({"OTEL_EXPORTER_OTLP_TRACES_ENDPOINT": "http://t.example/in"}, "http://t.example/in", None),
        ({"OTEL_TRACES_EXPORTER": "console"}, "console", None),
    ],
)
def test_each_signal_goes_only_where_it_is_sent(environment, traces, metrics):
    assert (destination_of("TRACES", environment), destination_of("METRICS", environment)) == (traces, metrics)


@pytest.mark.parametrize(
    ("environment", "complaint"),
    [
        ({"OTEL_TRACES_EXPORTER": "otlp"}, "also set OTEL_EXPORTER_OTLP_ENDPOINT"),
        ({"OTEL_TRACES_EXPORTER": "zipkin"}, "otlp, console or none"),
        ({"OTEL_EXPORTER_OTLP_ENDPOINT": "collector.example:4318"}, "OTEL_EXPORTER_OTLP_ENDPOINT must look like"),
        (BOTH | {"OTEL_EXPORTER_OTLP_PROTOCOL": "grpc"}, "sends http/protobuf"),
    ],
)
def test_a_setting_that_would_send_nothing_stops_the_start(environment, complaint):
    with pytest.raises(ImproperlyConfigured, match=complaint):
        destination_of("TRACES", environment)
