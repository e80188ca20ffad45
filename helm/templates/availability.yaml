{{- range $role := list "api" "worker" }}
{{- $it := list $ $role }}
{{- $own := get $.Values $role }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "gpdocs.roleMetadata" $it | nindent 2 }}
spec:
  maxUnavailable: 1
  # Or a dependency's outage, which leaves every pod unready, would block each node's drain.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "gpdocs.roleSelector" $it | nindent 6 }}
{{- if $own.autoscaling.enabled }}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  {{- include "gpdocs.roleMetadata" $it | nindent 2 }}
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: {{ include "gpdocs.name" $ }}-{{ $role }} }
  minReplicas: {{ $own.replicas }}
  maxReplicas: {{ max $own.replicas $own.autoscaling.maxReplicas }}
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: {{ $own.autoscaling.cpuPercent }} }
{{- end }}
{{- end }}
