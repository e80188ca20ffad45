{{- range $role := list "api" "worker" }}
{{- $it := list $ $role }}
{{- $own := get $.Values $role }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "gpdocs.roleMetadata" $it | nindent 2 }}
spec:
  {{- if not $own.autoscaling.enabled }}
  replicas: {{ $own.replicas }}
  {{- end }}
  strategy:
    type: RollingUpdate
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  selector:
    matchLabels:
      {{- include "gpdocs.roleSelector" $it | nindent 6 }}
  template:
    metadata:
      labels:
        {{- merge (include "gpdocs.roleSelector" $it | fromYaml) $.Values.podLabels | toYaml | nindent 8 }}
      annotations: {{ toJson $.Values.podAnnotations }}
    spec:
      {{- include "gpdocs.pod" $ | nindent 6 }}
      serviceAccountName: {{ include "gpdocs.serviceAccount" $ | quote }}
      # The process gives up first, so that it can say so.
      terminationGracePeriodSeconds: {{ add $.Values.shutdown.drainSeconds $.Values.shutdown.finishSeconds 5 }}
      topologySpreadConstraints:
        {{- range list "topology.kubernetes.io/zone" "kubernetes.io/hostname" }}
        - topologyKey: {{ . }}
          maxSkew: 1
          # With a zone lost, its pods must be free to start in the others.
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              {{- include "gpdocs.roleSelector" $it | nindent 14 }}
        {{- end }}
      containers:
        - args: [serve]
          {{- include "gpdocs.container" $ | nindent 10 }}
          {{- include "gpdocs.environment" $it | nindent 10 }}
          ports:
            - { name: http, containerPort: 3000 }
            {{- if eq $role "api" }}
            {{- range ($.Values.mllp).ports }}
            - { name: mllp-{{ . }}, containerPort: {{ . }} }
            {{- end }}
            {{- end }}
          startupProbe:
            httpGet: { path: /health/live, port: http }
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /health/live, port: http }
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /health/ready, port: http }
            periodSeconds: 5
            timeoutSeconds: 4
            failureThreshold: 3
          resources:
            requests: { cpu: {{ $own.cpu | quote }}, memory: {{ include "gpdocs.memory" $it }} }
            limits: { memory: {{ include "gpdocs.memory" $it }} }
      {{- include "gpdocs.volumes" $it | nindent 6 }}
{{- end }}
