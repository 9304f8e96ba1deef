# One node on PostgreSQL and Redis:
#   STORE_PASSWORD=$(openssl rand -hex 16) docker compose -f deploy/compose.yaml up
# Keep that password. The link that creates the first operator is in the node's output.
services:
  hallpass:
    build: ..
    restart: unless-stopped
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["data:/data"] # master.key
    environment:
      HALLPASS_URL: ${HALLPASS_URL:-http://127.0.0.1:8080}
      HALLPASS_TRUSTED_PROXY: 172.16.0.0/12 # a proxy on the host arrives from Docker's bridge
      HALLPASS_DATABASE: postgres://hallpass:${STORE_PASSWORD:?}@postgres/hallpass?sslmode=disable
      HALLPASS_REDIS: redis://:${STORE_PASSWORD:?}@redis:6379/0
    depends_on:
      postgres: {condition: service_healthy}
      redis: {condition: service_started}
    stop_grace_period: 30s
  postgres:
    image: postgres:17
    restart: unless-stopped
    volumes: ["postgres:/var/lib/postgresql/data"]
    environment: {POSTGRES_USER: hallpass, POSTGRES_PASSWORD: "${STORE_PASSWORD:?}"}
    healthcheck: {test: [CMD, pg_isready, -h, 127.0.0.1, -U, hallpass], interval: 2s, retries: 30}
  redis:
    image: redis:8
    restart: unless-stopped
    volumes: ["redis:/data"]
    command: [--requirepass, "${STORE_PASSWORD:?}", --appendonly, "yes", --maxmemory, 2gb, --maxmemory-policy, noeviction]

volumes: {data: {}, postgres: {}, redis: {}}
