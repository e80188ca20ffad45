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
