# Production on one machine. Settings and the two secrets come from .env: see docs/running.md.
name: duebook

x-duebook: &duebook
  build: .
  restart: unless-stopped
  init: true
  env_file:
    - path: .env
      required: false
  environment:
    DATABASE_URL: postgresql://duebook@postgres/duebook
    # Kept out of the URL, where some characters would need escaping.
    PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    REDIS_URL: redis://redis:6379/0
    NATS_URL: nats://nats:4222
    DUEBOOK_SECRET_KEY: ${DUEBOOK_SECRET_KEY:?Set DUEBOOK_SECRET_KEY in .env}
    EMAIL_URL: ${EMAIL_URL:-}
    DUEBOOK_MAIL_FROM: ${DUEBOOK_MAIL_FROM:-}
    # The health check asks for localhost.
    DUEBOOK_ALLOWED_HOSTS: localhost,${DUEBOOK_ALLOWED_HOSTS:-127.0.0.1}
  volumes:
    - data:/data # Shared, because workers store the files that the web server hands out.
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    shm_size: 256mb
    environment:
      POSTGRES_USER: duebook
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the server that sets up a new volume listens on its socket alone.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=duebook]
      interval: 5s
      retries: 20

  redis:
    image: redis:7.2
    restart: unless-stopped
    volumes:
      - redis:/data
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s
      retries: 20

  nats:
    image: nats:2.10
    command: [--jetstream, --store_dir, /data]
    restart: unless-stopped
    ports:
      # It asks for no password, and whoever reaches it can report funds.
      - 127.0.0.1:4222:4222
    volumes:
      - nats:/data

  migrate:
    <<: *duebook
    command: [duebook, migrate, --no-input]
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy

  web:
    <<: *duebook
    ports:
      - ${DUEBOOK_PUBLISH:-127.0.0.1:8000}:8000
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://localhost:8000/health/ready')"]
      interval: 15s
      timeout: 10s
      start_period: 30s

  worker:
    <<: *duebook
    command: [celery, -A, billing_project, worker, --concurrency=4]
    stop_grace_period: 2m

  consumer:
    <<: *duebook
    command: [duebook, consume_events]
    stop_grace_period: 30s

  beat:
    <<: *duebook
    command: [celery, -A, billing_project, beat]
    container_name: duebook-beat # A fixed name stops anyone from scaling it: there must be one.

volumes:
  data:
  nats:
  postgres:
  redis:
