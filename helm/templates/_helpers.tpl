{{- define "gpdocs.name" -}}
{{- ternary .Release.Name (printf "%s-gpdocs" .Release.Name) (contains "gpdocs" .Release.Name) | trunc 50 | trimSuffix "-" -}}
{{- end }}

{{- define "gpdocs.serviceAccount" -}}
{{- (.Values.serviceAccount).name | default (include "gpdocs.name" .) -}}
{{- end }}

{{/*
"true" if the cluster knows a kind of the Prometheus Operator's, given (list $ kind). With no cluster to ask, as under
`helm template`, no kinds are known at all, and `--api-versions monitoring.coreos.com/v1` is enough.
*/}}
{{- define "gpdocs.operatorHas" -}}
{{- $known := (first .).Capabilities.APIVersions }}
{{- $offline := not ($known.Has "apps/v1/Deployment") }}
{{- if or ($known.Has (printf "monitoring.coreos.com/v1/%s" (last .))) (and $offline ($known.Has "monitoring.coreos.com/v1")) }}true{{ end }}
{{- end }}

{{- define "gpdocs.selector" -}}
app.kubernetes.io/name: gpdocs
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "gpdocs.labels" -}}
{{ include "gpdocs.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end }}

{{/* The next three take (list $ role). */}}
{{- define "gpdocs.roleSelector" -}}
{{ include "gpdocs.selector" (first .) }}
app.kubernetes.io/component: {{ last . }}
{{- end }}

{{- define "gpdocs.roleMetadata" -}}
name: {{ include "gpdocs.name" (first .) }}-{{ last . }}
labels:
  {{- include "gpdocs.labels" (first .) | nindent 2 }}
  app.kubernetes.io/component: {{ last . }}
{{- end }}

{{/* A letter is held as it came, decoded and encrypted, so it takes about three times its size. Each file worker may take 384Mi. */}}
{{- define "gpdocs.memory" -}}
{{- $values := (first .).Values }}
{{- $least := add 300 (mul 3 (max $values.inFlightMb $values.maxBodyMb)) }}
{{- $memory := (get $values (last .)).memory | default (printf "%dMi" (add $least 768)) }}
{{- if lt (mul (regexFind "[0-9]+" $memory) (ternary 1024 1 (hasSuffix "Gi" $memory))) $least }}
{{- fail (printf "%s.memory must be at least %dMi to fit inFlightMb and maxBodyMb" (last .) $least) }}
{{- end }}
{{- $memory }}
{{- end }}

{{- define "gpdocs.pod" -}}
automountServiceAccountToken: false
# Kubernetes would otherwise set GPDOCS_* variables of its own, for each Service.
enableServiceLinks: false
securityContext:
  runAsNonRoot: true
  runAsUser: 1000
  runAsGroup: 1000
  fsGroup: 1000
  seccompProfile: { type: RuntimeDefault }
{{- with .Values.image.pullSecrets }}
imagePullSecrets:
  {{- range . }}
  - name: {{ . | quote }}
  {{- end }}
{{- end }}
{{- range $field := list "nodeSelector" "tolerations" "priorityClassName" }}
{{- with get $.Values $field }}
{{ $field }}: {{ toJson . }}
{{- end }}
{{- end }}
{{- end }}

{{- define "gpdocs.container" -}}
name: gpdocs
{{- with .Values.image }}
image: {{ ternary (printf "%s:%s" .repository (.tag | default $.Chart.AppVersion)) (printf "%s@%s" .repository .digest) (empty .digest) | quote }}
imagePullPolicy: {{ .pullPolicy }}
{{- end }}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: { drop: [ALL] }
{{- end }}
