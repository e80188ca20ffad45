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
  # The format in which letters are written. If empty, a new database gets 2, and one that was upgraded from release
  # 3188ee7 keeps 1, which takes more space. Set 2 once you will not go back to that release.
  objectVersion: ''
  # Server-side encryption to ask for: AES256, aws:kms, or aws:kms: and a key id.
  sse: ''
  # With a roleArn, pods trade their service account's token for credentials, and the two keys below are not read.
  # An empty tokenService means AWS's own, in the bucket's region.
  webIdentity: { roleArn: '', audience: sts.amazonaws.com, tokenService: '' }
  accessKey: { secret: gpdocs, key: s3-access-key }
  secretKey: { secret: gpdocs, key: s3-secret-key }

oidc:
  issuer: https://login.example.org
  audience: gpdocs
  # For the pages. With no clientId nobody can sign in to them, and clientSecret is not read.
  clientId: ''
  clientSecret: { secret: gpdocs, key: oidc-client-secret }
  # Name a Secret here, and the pages prove themselves by private_key_jwt. clientSecret is then not read.
  privateKey: { secret: '', key: oidc-private-key }
  kid: ''
  # Clients whose access tokens pass with no aud claim, as Cognito's come.
  clients: []

# Where rights come from. token: from tokens, and from grants too. grants: from grants alone.
authority: token

# The addresses or ranges of the ingress's pods, such as [10.0.0.0/8], so that callers' own addresses are audited.
trustedProxies: []

serviceAccount:
  create: true
  # Empty: named after the release.
  name: ''
  # An eks.amazonaws.com/role-arn here stands for s3.webIdentity.roleArn.
  annotations: {}

# id:base64,... The first encrypts.
keys: { secret: gpdocs, key: keys }

# A Secret that holds the MESH file, and any certificate files that it names by relative path. Empty: no MESH.
# A letter sent on to a practice's system is overdue after warnWorkingDays with no receipt, and fails after silenceDays.
mesh: { secret: '', key: mesh.json, warnWorkingDays: 1, silenceDays: 5 }

# The Personal Demographics Service. With no url it is not asked, and the rest is not read.
pds:
  url: ''
  # Empty: /oauth2/token on the same host.
  tokenUrl: ''
  kid: ''
  apiKey: { secret: gpdocs, key: pds-api-key }
  privateKey: { secret: gpdocs, key: pds-private-key }
  # Calls a second, over all pods.
  rate: 5

# How long a submission's attachments may take to open. What is left is delivered unchecked.
fileCheckSeconds: 10

# How long staff can undo a decision on the pages, before the sender is told. 0: not at all.
undoSeconds: 60

mllp:
  # A Secret that holds the MLLP file, and any certificate files that it names by relative path. Empty: no MLLP.
  secret: ''
  key: mllp.json
  # The ports in that file. They get a Service of their own, as an ingress carries only HTTP.
  ports: []
  service: { type: ClusterIP, annotations: {} }
  # Who may reach those ports, such as {ipBlock: {cidr: 10.20.0.0/16}}. Needed if networkPolicy is enabled.
  callers: []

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
  # Empty: the least that fits inFlightMb, and 768Mi for the two workers that open files. Less than the first is refused.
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
  # The chart tells the two nginx controllers to pass bodies of maxBodyMb, and to wait more than 30 seconds for an
  # answer. Tell any other here.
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
  # A ServiceMonitor and a PrometheusRule, each made only if the cluster has the Prometheus Operator's kind.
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
