# PostgreSQL and three silos, published on this machine's loopback only. See docs/operations.md.

x-silo: &silo
  build: .
  depends_on:
    postgres:
      condition: service_healthy
  healthcheck:
    test: ["CMD", "distcuckoo-silo", "health"]
    interval: 10s
    timeout: 5s
    retries: 3
    start_period: 60s
  restart: unless-stopped
  # A silo takes up to 25 s to hand its shards over, and up to 10 s more to leave the cluster.
  stop_grace_period: 40s
  # A silo sizes itself by this limit. Without one, each would take the whole machine for its own.
  mem_limit: ${SILO_MEMORY:-1g}
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-settings: &settings
  DISTCUCKOO_STORE: postgresql://distcuckoo:${POSTGRES_PASSWORD:-distcuckoo}@postgres:5432/distcuckoo
  DISTCUCKOO_PORT: "30000"
  DISTCUCKOO_SILO_PORT: "11111"
  DISTCUCKOO_HTTP_PORT: "8080"
  DISTCUCKOO_REDIS_PORT: "6379"
  # Without TLS, whatever can reach this project's network can read and change every key.
  DISTCUCKOO_INSECURE: "true"
  # For the distcuckoo command inside these containers.
  DISTCUCKOO_CONNECT: silo1:30000,silo2:30000,silo3:30000

services:
  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: distcuckoo
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-distcuckoo}
      POSTGRES_DB: distcuckoo
    volumes:
      - store:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the image's first run answers on the socket while it is still setting up.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "distcuckoo"]
      interval: 2s
      timeout: 5s
      retries: 30
    restart: unless-stopped
    stop_grace_period: 60s

  silo1:
    <<: *silo
    hostname: silo1
    environment:
      <<: *settings
      DISTCUCKOO_ADVERTISE: silo1
      DISTCUCKOO_PUBLIC_ADDRESS: 127.0.0.1:30000
    ports:
      - "127.0.0.1:30000:30000"
      - "127.0.0.1:8080:8080"
      - "127.0.0.1:${REDIS_PORT:-6379}:6379"

  silo2:
    <<: *silo
    hostname: silo2
    environment:
      <<: *settings
      DISTCUCKOO_ADVERTISE: silo2
      DISTCUCKOO_PUBLIC_ADDRESS: 127.0.0.1:30001
    ports:
      - "127.0.0.1:30001:30000"
      - "127.0.0.1:8081:8080"
      # Not 6380, which is the usual choice for REDIS_PORT when a local Redis has 6379.
      - "127.0.0.1:6390:6379"

  silo3:
    <<: *silo
    hostname: silo3
    environment:
      <<: *settings
      DISTCUCKOO_ADVERTISE: silo3
      DISTCUCKOO_PUBLIC_ADDRESS: 127.0.0.1:30002
    ports:
      - "127.0.0.1:30002:30000"
      - "127.0.0.1:8082:8080"
      - "127.0.0.1:6391:6379"

volumes:
  store:
