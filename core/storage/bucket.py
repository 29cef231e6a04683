"""Files in an S3 bucket. boto3 is slow to import, so only Django imports this, when a file is first needed."""

import os
from datetime import datetime, timedelta
from typing import Any

import boto3
import botocore.session
from botocore.config import Config
from django.utils.http import content_disposition_header
from storages.backends.s3 import S3Storage


class BucketStorage(S3Storage):
    """Uses the endpoint and keys that it is given: no AWS profile, proxy variable or metadata service."""

    _impatient_client: Any = None

    def __init__(self, **options: str) -> None:
        config = Config(
            connect_timeout=3,
            read_timeout=10,
            retries={"total_max_attempts": 1},  # Callers try again later, and hold no worker meanwhile.
            defaults_mode="legacy",  # "auto" would ask the metadata service for the region.
            proxies={},
            signature_version="s3v4",
            s3={"addressing_style": "path"},
            # Many services other than Amazon's refuse the newer checksums.
            request_checksum_calculation="when_required",
            response_checksum_validation="when_required",
        )
        super().__init__(client_config=config, session_profile=None, **options)

    def _create_session(self) -> boto3.Session:
        no_file = (None, None, os.devnull, None)
        unconfigured = {"profile": (None, None, None, None), "config_file": no_file, "credentials_file": no_file}
        session = botocore.session.Session(session_vars=unconfigured)
        session.set_credentials(self.access_key, self.secret_key)
        return boto3.Session(botocore_session=session)

    def probe(self, *, seconds: float) -> None:
        """Raise unless the bucket is there, and takes our keys."""
        if self._impatient_client is None:
            config = self.client_config.merge(Config(connect_timeout=seconds, read_timeout=seconds))
            self._impatient_client = self._create_session().client(
                "s3", endpoint_url=self.endpoint_url, region_name=self.region_name, config=config
            )
        self._impatient_client.head_bucket(Bucket=self.bucket_name)

    def signed_url(self, name: str, *, save_as: str, now: datetime, lifetime: timedelta) -> str:
        """boto3 counts the lifetime from its own reading of the clock, an instant after `now`."""
        parameters = {"ResponseContentDisposition": content_disposition_header(True, save_as)}
        return self.url(name, parameters=parameters, expire=int(lifetime.total_seconds()))
