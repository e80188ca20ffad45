{{- if .Values.migration.enabled }}
{{- $it := list . "migrate" }}
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "gpdocs.roleMetadata" $it | nindent 2 }}
  annotations:
    helm.sh/hook: pre-install,pre-upgrade
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
spec:
  backoffLimit: 2
  activeDeadlineSeconds: {{ .Values.migration.deadlineSeconds }}
  template:
    metadata:
      labels:
        {{- merge (include "gpdocs.roleSelector" $it | fromYaml) .Values.podLabels | toYaml | nindent 8 }}
      annotations: {{ toJson .Values.podAnnotations }}
    spec:
      {{- include "gpdocs.pod" . | nindent 6 }}
      restartPolicy: Never
      containers:
        - args: [migrate]
          {{- include "gpdocs.container" . | nindent 10 }}
          {{- include "gpdocs.environment" $it | nindent 10 }}
          resources:
            requests: { cpu: 100m, memory: 300Mi }
            limits: { memory: 300Mi }
      {{- include "gpdocs.volumes" $it | nindent 6 }}
{{- end }}
