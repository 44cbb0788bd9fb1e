# The image in which hosted runs work. `npm run deploy` builds dist/ and then this.
FROM node:24-trixie-slim

RUN apt-get update \
  && apt-get install -y --no-install-recommends \
    ca-certificates curl git git-lfs jq procps ripgrep tini unzip xz-utils \
    build-essential pkg-config libssl-dev \
    python3 python3-dev python3-pip python3-venv python-is-python3 \
    golang-go cargo rustc ruby ruby-dev ruby-bundler \
  && rm -rf /var/lib/apt/lists/* \
  && corepack enable

# With these, the image can run every setup and verify command that Coxswain suggests. Gradle comes with its project.
RUN apt-get update \
  && apt-get install -y --no-install-recommends default-jdk-headless maven elixir erlang-dev erlang-hex pipx \
  && rm -rf /var/lib/apt/lists/* \
  && pipx install --global --pip-args=--no-cache-dir uv poetry \
  && npm install --global bun \
  && npm cache clean --force

# Add what your projects need here. Above the ENV below, this step is root and has the usual certificates. For example:
#   RUN apt-get update && apt-get install -y --no-install-recommends postgresql
# Folders added to PATH reach the setup command, the verify command and agents.

# The container's user writes Java's trust store at each start, and Bundler installs gems and their programs system-wide.
RUN chown node /etc/ssl/certs/java/cacerts /usr/local/bin && chown -R node /var/lib/gems

COPY scripts/start-container.sh /opt/coxswain/start-container.sh
# The runner finds dist/ by the package.json above it.
COPY package.json /opt/coxswain/package.json
COPY dist/container /opt/coxswain/dist/container
COPY dist/tool-host /opt/coxswain/dist/tool-host
COPY dist/mcp-relay /opt/coxswain/dist/mcp-relay

# Every HTTPS request is answered by the Worker's allow-list, under a certificate that exists only once the container runs.
ARG CA=/etc/cloudflare/certs/cloudflare-containers-ca.crt
ENV SSL_CERT_FILE=$CA NODE_EXTRA_CA_CERTS=$CA CURL_CA_BUNDLE=$CA REQUESTS_CA_BUNDLE=$CA \
  GIT_SSL_CAINFO=$CA PIP_CERT=$CA CARGO_HTTP_CAINFO=$CA HEX_CACERTS_PATH=$CA
ENV HOME=/home/node LANG=C.UTF-8

# This protects nothing on Cloudflare, but some tools refuse to run as root.
USER node
WORKDIR /home/node
ENTRYPOINT ["tini", "--", "sh", "/opt/coxswain/start-container.sh", "node", "/opt/coxswain/dist/container/main.js"]
