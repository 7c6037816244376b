# Any Debian-like image with Python 3.11 or later and its venv module will do.
ARG BASE=python:3.11.13-slim-bookworm

# hadolint ignore=DL3006
FROM ${BASE} AS build
ARG PIP_NO_INDEX=0
ARG PIP_FIND_LINKS=""
WORKDIR /src
COPY deploy/requirements.txt deploy/build-requirements.txt ./
RUN python3 -m venv /opt/rrm \
    && python3 -m venv /opt/tools \
    && /opt/rrm/bin/pip install --no-cache-dir --require-hashes -r requirements.txt \
    && /opt/tools/bin/pip install --no-cache-dir --require-hashes -r build-requirements.txt
COPY pyproject.toml README.md ./
COPY rrm_core rrm_core
COPY rrm_host rrm_host
COPY api/rrm_api api/rrm_api
COPY service service
COPY docs/nms.md docs/
COPY deploy/entrypoint.sh /opt/rrm/bin/entrypoint
# The kernels are compiled now, so that a container is ready in seconds. Their cache notes the
# sources' times, which image layers round.
RUN /opt/tools/bin/hatchling build -t wheel \
    && /opt/rrm/bin/pip install --no-cache-dir --no-deps --no-index dist/*.whl \
    && find /opt/rrm/lib -path '*/rrm_core/*.py' -exec touch -d @1000000000 {} + \
    && /opt/rrm/bin/python -m compileall -q /opt/rrm/lib/*/site-packages/rrm_core \
    && NUMBA_CACHE_DIR=/opt/rrm/kernels sh /opt/rrm/bin/entrypoint \
        /opt/rrm/bin/python -P -c 'from rrm_core.planning import warm_up; warm_up()' \
    && chmod -R a+rX /opt/rrm

# Optional dependencies, between commas: `atmosphere`, `plot`. They come last, so that images with
# and without them share the steps above.
ARG EXTRAS=""
COPY deploy/requirements-*.txt ./
RUN IFS=', '; for extra in $EXTRAS; do \
        if [ ! -f "requirements-$extra.txt" ]; then \
            echo "EXTRAS may list atmosphere and plot, not $extra" >&2; exit 1; \
        fi; \
        /opt/rrm/bin/pip install --no-cache-dir --require-hashes -r "requirements-$extra.txt" || exit; \
    done

# hadolint ignore=DL3006
FROM ${BASE}
COPY --from=build /opt/rrm /opt/rrm
ENV PATH=/opt/rrm/bin:/usr/local/bin:/usr/bin:/bin RRM_HOST=0.0.0.0 PYTHONDONTWRITEBYTECODE=1
USER 10001:10001
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=120s CMD ["python", "-m", "rrm_service.probe"]
ENTRYPOINT ["sh", "/opt/rrm/bin/entrypoint"]
CMD ["rrm", "serve"]
