# One host, for trials: a single broker, and no TLS. Set POSTGRES_PASSWORD first; docs/operations.md has the steps.
x-tollbook: &tollbook
  image: tollbook:1.0.0
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 60s
  restart: unless-stopped
  environment:
    TOLLBOOK_DB: postgresql://tollbook@postgres/tollbook
    TOLLBOOK_BROKERS: kafka:19092
    PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
  depends_on:
    migrate: {condition: service_completed_successfully}
    topics: {condition: service_completed_successfully}

x-monitored: &monitored
  test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:9464/readyz')"]
  interval: 15s

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    command: [postgres, -c, shared_buffers=1GB, -c, max_wal_size=4GB]
    environment:
      POSTGRES_USER: tollbook
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, tollbook]
      interval: 5s
      retries: 20

  kafka:
    image: apache/kafka:4.4.0
    restart: unless-stopped
    ports: ["127.0.0.1:9092:9092"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INTERNAL://:19092,HOST://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INTERNAL://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INTERNAL:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_LOG_RETENTION_HOURS: 720
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 10s
      timeout: 30s
      retries: 20

  topics:
    image: apache/kafka:4.4.0
    entrypoint: [sh, -ec]
    command:
      - >
        for topic in billing.events billing.events.dead-letters billing.bills; do
        /opt/kafka/bin/kafka-topics.sh --bootstrap-server kafka:19092
        --create --if-not-exists --partitions 6 --topic "$$topic"; done
    depends_on:
      kafka: {condition: service_healthy}

  migrate:
    <<: *tollbook
    build: {context: .., dockerfile: deploy/Dockerfile}
    command: [migrate]
    restart: "no"
    depends_on:
      postgres: {condition: service_healthy}

  consumer:
    <<: *tollbook
    command: [consume, --topic, billing.events, --monitor, "0.0.0.0:9464"]
    healthcheck: *monitored
    deploy: {replicas: 2}

  projector:
    <<: *tollbook
    command: [project, --monitor, "0.0.0.0:9464"]
    healthcheck: *monitored

  relay:
    <<: *tollbook
    command: [relay, --topic, billing.bills, --monitor, "0.0.0.0:9464"]
    healthcheck: *monitored

  # Compose has no scheduler: the container ends after an hour, and is started again. A stuck run is ended first.
  bill-run:
    <<: *tollbook
    entrypoint: [sh, -c]
    command: ["timeout 3300 tollbook bill --through today --wait-for billing.events; sleep 3600"]

  server:
    <<: *tollbook
    command: [serve, --host, 0.0.0.0, --port, "8000"]
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 15s

volumes:
  postgres:
  kafka:
