{{- if .Values.networkPolicy.enabled }}
{{- $policy := .Values.networkPolicy }}
{{- range $role := concat (list "api" "worker") (ternary (list "migrate") list .Values.migration.enabled) }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "gpdocs.roleMetadata" (list $ $role) | nindent 2 }}
  {{- if eq $role "migrate" }}
  # The migration runs before the rest of the release exists.
  annotations:
    helm.sh/hook: pre-install,pre-upgrade
    helm.sh/hook-weight: '-1'
    helm.sh/hook-delete-policy: before-hook-creation
  {{- end }}
spec:
  podSelector:
    matchLabels:
      {{- include "gpdocs.roleSelector" (list $ $role) | nindent 6 }}
  policyTypes: [Ingress, Egress]
  {{- if ne $role "migrate" }}
  ingress:
    - ports: [{ port: 3000 }]
      from:
        {{- concat $policy.prometheus (ternary $policy.callers list (eq $role "api")) | toYaml | nindent 8 }}
    {{- if and (eq $role "api") ($.Values.mllp).ports }}
    {{- /* An empty `from` would let everyone in. */}}
    {{- if not $.Values.mllp.callers }}{{ fail "mllp.ports needs mllp.callers, to say who may connect" }}{{ end }}
    - ports:
        {{- range $.Values.mllp.ports }}
        - { port: {{ . }} }
        {{- end }}
      from:
        {{- toYaml $.Values.mllp.callers | nindent 8 }}
    {{- end }}
  {{- end }}
  egress:
    - ports: [{ port: 53, protocol: UDP }, { port: 53, protocol: TCP }]
    {{- with $policy.egress }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
{{- end }}
{{- end }}
