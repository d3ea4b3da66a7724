# From the repository's root: docker build -f deploy/Dockerfile -t tollbook:1.0.0 .
FROM python:3.11-slim-bookworm AS build
WORKDIR /src
COPY pyproject.toml README.md ./
COPY app app
COPY consumers consumers
COPY domain domain
COPY examples examples
COPY feeds feeds
COPY formats formats
COPY ledger ledger
COPY packs packs
COPY projections projections
COPY tariffs tariffs
RUN python -m venv /opt/tollbook && /opt/tollbook/bin/pip install --no-cache-dir .

FROM python:3.11-slim-bookworm
COPY --from=build /opt/tollbook /opt/tollbook
ENV PATH=/opt/tollbook/bin:$PATH PYTHONUNBUFFERED=1
# For sslrootcert=system: the database driver brings its own OpenSSL, which does not look where Debian keeps these.
ENV SSL_CERT_FILE=/etc/ssl/certs/ca-certificates.crt
USER 10001:10001
WORKDIR /tmp
EXPOSE 8000 9464
ENTRYPOINT ["tollbook"]
CMD ["--help"]
