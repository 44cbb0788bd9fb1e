#!/bin/sh
# The image's first step. Java reads no variable that names a certificate, so Cloudflare's is put in its trust store,
# which can only be done once the container runs. keytool would take far longer than openssl does.
openssl pkcs12 -export -nokeys -jdktrust anyExtendedKeyUsage -certpbe NONE -nomac -passout pass: \
  -in "$SSL_CERT_FILE" -out /etc/ssl/certs/java/cacerts ||
  echo "Java will not trust this container's HTTPS: its trust store could not be written." >&2
exec "$@"
