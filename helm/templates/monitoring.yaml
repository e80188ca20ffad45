{{- if .Values.monitoring.enabled }}
{{- $labels := merge (include "gpdocs.labels" . | fromYaml) .Values.monitoring.labels }}
{{- if include "gpdocs.operatorHas" (list . "ServiceMonitor") }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: {{ include "gpdocs.name" . }}
  labels:
    {{- toYaml $labels | nindent 4 }}
spec:
  selector:
    matchLabels:
      {{- include "gpdocs.selector" . | nindent 6 }}
  endpoints:
    - { port: http, path: /metrics, interval: {{ .Values.monitoring.interval }} }
{{- end }}
{{- if include "gpdocs.operatorHas" (list . "PrometheusRule") }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ include "gpdocs.name" . }}
  labels:
    {{- toYaml $labels | nindent 4 }}
spec:
  {{- .Files.Get "files/alerts.yaml" | nindent 2 }}
{{- end }}
{{- end }}
{{- if .Values.monitoring.dashboard }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "gpdocs.name" . }}-dashboard
  labels:
    {{- include "gpdocs.labels" . | nindent 4 }}
    grafana_dashboard: '1'
data:
  gpdocs.json: {{ .Files.Get "files/dashboard.json" | quote }}
{{- end }}
