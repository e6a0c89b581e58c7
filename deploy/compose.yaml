# deploy/make-password.sh && docker compose -f deploy/compose.yaml up -d --build
# Maps at http://127.0.0.1:8080 and Prefect at http://127.0.0.1:4200, on the host's loopback only.
name: regionalsim

x-image: &image
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  env_file: prefect.env
  init: true
  restart: unless-stopped

services:
  prefect:
    <<: *image
    # 0.0.0.0 is the container's own network, which the service must reach.
    command: ["prefect", "server", "start", "--host", "0.0.0.0", "--port", "4200"]
    environment:
      PREFECT_HOME: /prefect
      PREFECT_SERVER_CORS_ALLOWED_ORIGINS: http://127.0.0.1:4200,http://localhost:4200
      PREFECT_UI_STATIC_DIRECTORY: /prefect/ui
      PREFECT_UI_API_URL: http://127.0.0.1:4200/api
    ports: ["127.0.0.1:4200:4200"]
    volumes: ["prefect:/prefect"]

  service:
    <<: *image
    depends_on: [prefect]
    environment:
      PREFECT_API_URL: http://prefect:4200/api
    stop_grace_period: 1m
    volumes:
      - data:/data
      - out:/data/out
      # The whole folder, for the files that the configuration names, and for editors that replace it.
      - ./:/etc/regionalsim:ro

  web:
    image: nginx:stable-alpine
    depends_on: [service]
    restart: unless-stopped
    ports: ["127.0.0.1:8080:80"]
    volumes:
      - out:/srv/regionalsim:ro
      - ./nginx.conf:/etc/nginx/conf.d/default.conf:ro

volumes:
  prefect:
  data:
  out:
