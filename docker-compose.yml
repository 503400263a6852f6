# The orchestrator, the channel and both nodes as four containers. See docs/deploy.md.

x-container: &container
  image: ${CHAOSLINK_IMAGE:-chaoslink:local}
  # The image is built here, and a registry could hold a stranger's of the same name.
  pull_policy: never
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes: ["secret:/secret:ro"]
  # Healthy means that this container can reach the live run and holds its token.
  healthcheck:
    test: [CMD, chaoslink, status, --control, "orchestrator:7700", --token-file, /secret/token]
    interval: 3s
    timeout: 6s
    start_period: 10s

services:
  orchestrator:
    <<: *container
    command: >-
      run ${CHAOSLINK_ARGS:-demo}
      --listen 0.0.0.0:7701 --remote node1,node2,channel
      --control 0.0.0.0:7700 --token-file /secret/token
    ports: ["127.0.0.1:${CHAOSLINK_PORT:-7700}:7700"]
    volumes:
      - secret:/secret
      - records:/data
      - ${CHAOSLINK_INPUTS:-./examples}:/inputs:ro
    # Any order starts a run. This one has Compose stop the orchestrator first, which is clean.
    depends_on: [channel, node1, node2]

  channel:
    <<: *container
    command: channel --join orchestrator:7701 --token-file /secret/token
    # Only one service builds. The others depend on it, since Compose 1 looks for images in that order.
    build:
      context: .
      args:
        BUILDER: ${CHAOSLINK_BUILDER:-rust:1.95-slim-bookworm}
        RUNTIME: ${CHAOSLINK_RUNTIME:-scratch}

  node1:
    <<: *container
    command: node --id 1 --join orchestrator:7701 --token-file /secret/token
    depends_on: [channel]

  node2:
    <<: *container
    command: node --id 2 --join orchestrator:7701 --token-file /secret/token
    depends_on: [channel]

volumes:
  records:
  secret:
