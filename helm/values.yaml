# Addresses under example.org are placeholders. The chart creates no Secret: it names ones that exist.

image:
  repository: gpdocs
  # The chart's appVersion if empty. A digest comes before a tag.
  tag: ''
  digest: ''
  pullPolicy: IfNotPresent
  pullSecrets: []

# Where callers reach the service. Its host is the ingress's host too.
publicUrl: https://gpdocs.example.org

database:
  # The URL for a role that cannot alter the audit trail. End it ?sslmode=verify-full.
  url: { secret: gpdocs, key: database-url }
  # The URL for the role that owns the schema. Only the migration sees it.
  ownerUrl: { secret: gpdocs, key: database-owner-url }
  # Connections for requests, in each pod.
  pool: 10

s3:
  url: https://s3.example.org
  bucket: gpdocs
  region: ''
  accessKey: { secret: gpdocs, key: s3-access-key }
  secretKey: { secret: gpdocs, key: s3-secret-key }

oidc:
  issuer: https://login.example.org
  audience: gpdocs
  # For the pages. With no clientId nobody can sign in to them, and clientSecret is not read.
  clientId: ''
  clientSecret: { secret: gpdocs, key: oidc-client-secret }

# id:base64,... The first encrypts.
keys: { secret: gpdocs, key: keys }

# A Secret that holds the MESH file, and any certificate files that it names by relative path. Empty: no MESH.
mesh: { secret: '', key: mesh.json }

# host:port. Empty: attachments are not scanned.
clamd: ''

# PEM certificates of private authorities, trusted for every outgoing connection beside the public ones.
trustedCa: { configMap: '', key: ca.crt }

fhirPackages:
  # Any volume source, such as {persistentVolumeClaim: {claimName: fhir-packages}}.
  volume: {}
  # Packages, files or folders inside it.
  paths: []

maxBodyMb: 150
# Letters held in memory by one pod. The memory limit follows from it: three times this, and 300 more.
inFlightMb: 320
rateLimit: 6000
logLevel: info

# The OTLP collector for traces. Empty: none are exported.
otlpEndpoint: ''

# Any other setting by name: GPDOCS_CHECKS, retention periods, OTEL_*.
env: {}
# The same from Secrets, such as {OTEL_EXPORTER_OTLP_HEADERS: {secret: otel, key: headers}}.
secretEnv: {}

shutdown:
  # Longer than the ingress takes to learn that a pod is going.
  drainSeconds: 10
  # For the requests and jobs that are running after that.
  finishSeconds: 60

api:
  # The fewest, when autoscaling.
  replicas: 3
  autoscaling: { enabled: true, maxReplicas: 10, cpuPercent: 70 }
  cpu: 500m
  # Empty: the least that fits inFlightMb. A smaller one is refused.
  memory: ''

worker:
  replicas: 2
  autoscaling: { enabled: true, maxReplicas: 4, cpuPercent: 70 }
  cpu: 250m
  memory: ''

migration:
  # If false, run `gpdocs migrate` yourself before each install and upgrade.
  enabled: true
  deadlineSeconds: 900

ingress:
  enabled: true
  className: ''
  tlsSecret: gpdocs-tls
  # The controller must pass bodies of maxBodyMb, and wait more than 30 seconds for an answer.
  annotations: {}

networkPolicy:
  enabled: true
  # Who may reach the API pods, besides Prometheus.
  callers:
    - namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: ingress } }
  prometheus:
    - namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: monitoring } }
  # Besides DNS: HTTPS, PostgreSQL, clamd and OTLP. Add `to` to name the hosts.
  egress:
    - ports: [{ port: 443 }, { port: 5432 }, { port: 3310 }, { port: 4317 }, { port: 4318 }]

monitoring:
  # A ServiceMonitor and a PrometheusRule, which need the Prometheus operator.
  enabled: true
  # Whatever labels your Prometheus selects them by.
  labels: {}
  interval: 30s
  # A ConfigMap that Grafana's sidecar picks up.
  dashboard: true

podAnnotations: {}
podLabels: {}
nodeSelector: {}
tolerations: []
priorityClassName: ''
