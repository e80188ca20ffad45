{{/*
What a pod is told, as {env, volumes}, given (list $ role). Each of $files is a key of a Secret, which reaches the
process as a file and NAME_FILE. Each volume is mounted at /etc/gpdocs/<name>.
*/}}
{{- define "gpdocs.settings" -}}
{{- $v := (first .).Values }}
{{- $role := last . }}
{{- $env := dict "NODE_ENV" "production" "GPDOCS_LOG_LEVEL" $v.logLevel }}
{{- $files := dict "DATABASE_URL" $v.database.ownerUrl }}
{{- $volumes := dict }}

{{- with $v.trustedCa.configMap }}
  {{- $_ := set $volumes "ca" (dict "configMap" (dict "name" .)) }}
  {{- $_ := set $env "NODE_EXTRA_CA_CERTS" (printf "/etc/gpdocs/ca/%s" $v.trustedCa.key) }}
{{- end }}

{{- if ne $role "migrate" }}
  {{- $files = dict
    "DATABASE_URL" $v.database.url
    "GPDOCS_KEYS" $v.keys }}
  {{- $env = merge $env (dict
    "PORT" 3000
    "GPDOCS_ROLE" $role
    "GPDOCS_PUBLIC_URL" $v.publicUrl
    "GPDOCS_MIGRATE_ON_START" "false"
    "GPDOCS_DATABASE_POOL" $v.database.pool
    "GPDOCS_S3_URL" $v.s3.url
    "GPDOCS_S3_BUCKET" $v.s3.bucket
    "GPDOCS_S3_REGION" $v.s3.region
    "GPDOCS_OBJECT_VERSION" (default "" $v.s3.objectVersion)
    "GPDOCS_S3_SSE" (default "" $v.s3.sse)
    "GPDOCS_AUTHORITY" (default "" $v.authority)
    "GPDOCS_TRUSTED_PROXIES" (join "," $v.trustedProxies)
    "GPDOCS_OIDC_CLIENTS" (join "," $v.oidc.clients)
    "GPDOCS_OIDC_ISSUER" $v.oidc.issuer
    "GPDOCS_OIDC_AUDIENCE" $v.oidc.audience
    "GPDOCS_CLAMD" $v.clamd
    "GPDOCS_FILE_CHECK_SECONDS" (default "" $v.fileCheckSeconds)
    "GPDOCS_MAX_BODY_MB" $v.maxBodyMb
    "GPDOCS_IN_FLIGHT_MB" $v.inFlightMb
    "GPDOCS_RATE_LIMIT" $v.rateLimit
    "GPDOCS_DRAIN_SECONDS" (ternary $v.shutdown.drainSeconds 0 (eq $role "api"))
    "GPDOCS_SHUTDOWN_SECONDS" $v.shutdown.finishSeconds) }}
  {{- if hasKey $v "undoSeconds" }}{{ $_ := set $env "GPDOCS_UNDO_SECONDS" $v.undoSeconds }}{{ end }}
  {{- /* The chart mounts the token itself, so that no cloud's webhook is needed. */}}
  {{- $identity := default dict $v.s3.webIdentity }}
  {{- with $identity.roleArn | default (get (default dict ($v.serviceAccount).annotations) "eks.amazonaws.com/role-arn") }}
    {{- $token := dict "path" "token" "audience" (default "sts.amazonaws.com" $identity.audience) "expirationSeconds" 3600 }}
    {{- $_ := set $volumes "web-identity" (dict "projected" (dict "defaultMode" 0440 "sources" (list (dict "serviceAccountToken" $token)))) }}
    {{- $env = merge $env (dict
      "AWS_ROLE_ARN" .
      "AWS_WEB_IDENTITY_TOKEN_FILE" "/etc/gpdocs/web-identity/token"
      "AWS_ENDPOINT_URL_STS" (default "" $identity.tokenService)) }}
  {{- else }}
    {{- $files = merge $files (dict "GPDOCS_S3_ACCESS_KEY" $v.s3.accessKey "GPDOCS_S3_SECRET_KEY" $v.s3.secretKey) }}
  {{- end }}
  {{- if and $v.oidc.clientId (eq $role "api") }}
    {{- $_ := set $env "GPDOCS_OIDC_CLIENT_ID" $v.oidc.clientId }}
    {{- if ($v.oidc.privateKey).secret }}
      {{- $_ := set $files "GPDOCS_OIDC_PRIVATE_KEY" (merge (dict) $v.oidc.privateKey (dict "key" "oidc-private-key")) }}
      {{- $_ := set $env "GPDOCS_OIDC_KID" (default "" $v.oidc.kid) }}
    {{- else }}
      {{- $_ := set $files "GPDOCS_OIDC_CLIENT_SECRET" $v.oidc.clientSecret }}
    {{- end }}
  {{- end }}
  {{- if ($v.pds).url }}
    {{- $env = merge $env (dict
      "GPDOCS_PDS_URL" $v.pds.url
      "GPDOCS_PDS_TOKEN_URL" $v.pds.tokenUrl
      "GPDOCS_PDS_KID" (required "pds.url needs pds.kid" $v.pds.kid)
      "GPDOCS_PDS_RATE" $v.pds.rate) }}
    {{- $files = merge $files (dict "GPDOCS_PDS_API_KEY" $v.pds.apiKey "GPDOCS_PDS_PRIVATE_KEY" $v.pds.privateKey) }}
  {{- end }}
  {{- with $v.otlpEndpoint }}
    {{- $_ := set $env "OTEL_EXPORTER_OTLP_ENDPOINT" . }}
    {{- $_ := set $env "OTEL_METRICS_EXPORTER" "none" }}
  {{- end }}
  {{- with $v.mesh.secret }}
    {{- $_ := set $volumes "mesh" (dict "secret" (dict "secretName" . "defaultMode" 0440)) }}
    {{- $_ := set $env "GPDOCS_MESH_CONFIG" (printf "/etc/gpdocs/mesh/%s" $v.mesh.key) }}
    {{- with $v.mesh.warnWorkingDays }}{{ $_ := set $env "GPDOCS_MESH_WARN_WORKING_DAYS" . }}{{ end }}
    {{- with $v.mesh.silenceDays }}{{ $_ := set $env "GPDOCS_MESH_SILENCE_DAYS" . }}{{ end }}
  {{- end }}
  {{- if and ($v.mllp).secret (eq $role "api") }}
    {{- $_ := set $volumes "mllp" (dict "secret" (dict "secretName" $v.mllp.secret "defaultMode" 0440)) }}
    {{- $_ := set $env "GPDOCS_MLLP_CONFIG" (printf "/etc/gpdocs/mllp/%s" $v.mllp.key) }}
  {{- end }}
  {{- with $v.fhirPackages.paths }}
    {{- if not $v.fhirPackages.volume }}{{ fail "fhirPackages.paths needs fhirPackages.volume" }}{{ end }}
    {{- $_ := set $volumes "fhir" $v.fhirPackages.volume }}
    {{- $_ := set $env "GPDOCS_FHIR_PACKAGES" (printf "/etc/gpdocs/fhir/%s" (join ",/etc/gpdocs/fhir/" .)) }}
  {{- end }}
  {{- /* The memory limit and the grace period follow from these, so env may not change them behind the chart's back. */}}
  {{- range $name, $_ := pick $v.env "GPDOCS_IN_FLIGHT_MB" "GPDOCS_MAX_BODY_MB" "GPDOCS_DRAIN_SECONDS" "GPDOCS_SHUTDOWN_SECONDS" }}
    {{- fail (printf "%s has a value of its own in values.yaml: set that, not env" $name) }}
  {{- end }}
  {{- range $name, $value := $v.env }}{{ $_ := set $env $name $value }}{{ end }}
{{- end }}

{{- $sources := list }}
{{- range $name, $from := $files }}
  {{- $_ := set $env (printf "%s_FILE" $name) (printf "/etc/gpdocs/secrets/%s" $name) }}
  {{- $sources = append $sources (dict "secret" (dict "name" $from.secret "items" (list (dict "key" $from.key "path" $name)))) }}
{{- end }}
{{- $_ := set $volumes "secrets" (dict "projected" (dict "defaultMode" 0440 "sources" $sources)) }}
{{- toJson (dict "env" $env "volumes" $volumes) }}
{{- end }}

{{/* A container's env and volumeMounts, given (list $ role). */}}
{{- define "gpdocs.environment" -}}
{{- $settings := include "gpdocs.settings" . | fromJson }}
{{- $secretEnv := ternary dict (first .).Values.secretEnv (eq (last .) "migrate") -}}
env:
  {{- range $name, $value := $settings.env }}
  {{- if and (toString $value) (not (hasKey $secretEnv $name)) }}
  {{- /* As JSON, or Helm would write a million as 1e+06. */}}
  - { name: {{ $name }}, value: {{ ternary $value (toJson $value) (kindIs "string" $value) | quote }} }
  {{- end }}
  {{- end }}
  {{- range $name, $from := $secretEnv }}
  - name: {{ $name }}
    valueFrom:
      secretKeyRef: { name: {{ $from.secret | quote }}, key: {{ $from.key | quote }} }
  {{- end }}
volumeMounts:
  {{- range $name, $_ := $settings.volumes }}
  - { name: {{ $name }}, mountPath: /etc/gpdocs/{{ $name }}, readOnly: true }
  {{- end }}
{{- end }}

{{- define "gpdocs.volumes" -}}
volumes:
  {{- range $name, $source := (include "gpdocs.settings" . | fromJson).volumes }}
  - name: {{ $name }}
    {{- toYaml $source | nindent 4 }}
  {{- end }}
{{- end }}
