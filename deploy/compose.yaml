# RRM_API_TOKENS=... docker compose -f deploy/compose.yaml up --build
services:
  rrm:
    build:
      context: ..
      args:
        EXTRAS: "${RRM_EXTRAS:-}" # atmosphere, plot
    image: beamhop-rrm:0.1.0
    ports:
      - "${RRM_PUBLISH:-127.0.0.1:8000}:8000"
    environment:
      RRM_API_TOKENS: "${RRM_API_TOKENS:?set RRM_API_TOKENS to one or more bearer tokens}"
    read_only: true
    tmpfs:
      - /tmp:size=128m
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    cpus: 2
    mem_limit: 8g # docs/operations.md, Sizing
    stop_grace_period: 370s # the body's timeout and the deadline, so that running requests finish
    restart: unless-stopped
