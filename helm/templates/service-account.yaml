{{- /* The migration does without it, as that runs before it exists, and needs no cloud identity. */}}
{{- if dig "create" true (default dict .Values.serviceAccount) }}
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ include "gpdocs.serviceAccount" . | quote }}
  labels:
    {{- include "gpdocs.labels" . | nindent 4 }}
  annotations: {{ toJson (default dict (.Values.serviceAccount).annotations) }}
automountServiceAccountToken: false
{{- else if not .Values.serviceAccount.name }}
{{- fail "serviceAccount.name is needed when serviceAccount.create is false" }}
{{- end }}
