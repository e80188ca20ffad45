{{- range $role := list "api" "worker" }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "gpdocs.roleMetadata" (list $ $role) | nindent 2 }}
spec:
  {{- if eq $role "worker" }}
  # Only so that Prometheus finds the pods.
  clusterIP: None
  {{- end }}
  selector:
    {{- include "gpdocs.roleSelector" (list $ $role) | nindent 4 }}
  ports:
    - { name: http, port: 3000, targetPort: http }
{{- end }}
{{- with .Values.mllp }}
{{- if ne (empty .secret) (empty .ports) }}{{ fail "mllp.secret and mllp.ports are needed together" }}{{ end }}
{{- if .ports }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "gpdocs.roleMetadata" (list $ "mllp") | nindent 2 }}
  annotations: {{ toJson .service.annotations }}
spec:
  type: {{ .service.type }}
  selector:
    {{- include "gpdocs.roleSelector" (list $ "api") | nindent 4 }}
  ports:
    {{- range .ports }}
    - { name: mllp-{{ . }}, port: {{ . }}, targetPort: mllp-{{ . }} }
    {{- end }}
{{- end }}
{{- end }}
