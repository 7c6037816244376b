"""The service's settings, from `RRM_*` variables."""

from typing import Literal

from pydantic import Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from rrm_host import parallel_jobs

_MAX_WORKERS = 256
LEAST_WORKER_OCTETS = 300 * 10**6  # a worker idles at 240 MB


class Settings(BaseSettings):
    """docs/operations.md describes each."""

    model_config = SettingsConfigDict(env_prefix="RRM_", env_ignore_empty=True)

    host: str = "127.0.0.1"
    # Not plain RRM_PORT, which Kubernetes sets to a URL in every pod beside a Service named rrm.
    listen_port: int = Field(default=8000, ge=0, le=65535)
    api_tokens: SecretStr = SecretStr("")
    allow_unauthenticated: bool = False
    workers: int = Field(
        default_factory=lambda: min(parallel_jobs(), _MAX_WORKERS), ge=1, le=_MAX_WORKERS
    )
    worker_memory_octets: int | None = Field(default=None, ge=LEAST_WORKER_OCTETS, lt=2**62)
    queue_size: int = Field(default=8, ge=0)
    deadline_s: float = Field(default=300, gt=0, allow_inf_nan=False)
    body_timeout_s: float = Field(default=60, gt=0, allow_inf_nan=False)
    # Above a load balancer's usual 60 s, or it may send a request on a connection being closed.
    keep_alive_s: float = Field(default=75, gt=0, allow_inf_nan=False)
    max_body_octets: int | None = Field(default=None, ge=1)
    tls_certfile: str | None = None
    tls_keyfile: str | None = None
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @field_validator("api_tokens")
    @classmethod
    def _holds_a_token(cls, value: SecretStr) -> SecretStr:
        # A secret that was mangled on its way here must not open the service.
        if value.get_secret_value() and not value.get_secret_value().replace(",", "").strip():
            raise ValueError("holds no token; list tokens between commas, or unset it")
        return value

    @property
    def tokens(self) -> list[str]:
        listed = self.api_tokens.get_secret_value().split(",")
        return [token.strip() for token in listed if token.strip()]
