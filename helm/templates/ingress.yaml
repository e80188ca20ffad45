{{- if .Values.ingress.enabled }}
{{- $host := (urlParse .Values.publicUrl).hostname }}
{{- /* Both nginx controllers stop a body at 1 MB. Unbuffered, a letter never rests on the controller's disk. */}}
{{- $size := printf "%dm" (int .Values.maxBodyMb) }}
{{- $usual := dict
  "nginx.ingress.kubernetes.io/proxy-body-size" $size
  "nginx.ingress.kubernetes.io/proxy-request-buffering" "off"
  "nginx.ingress.kubernetes.io/proxy-read-timeout" "120"
  "nginx.org/client-max-body-size" $size
  "nginx.org/proxy-read-timeout" "120s" }}
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  {{- include "gpdocs.roleMetadata" (list . "api") | nindent 2 }}
  annotations: {{ toJson (mergeOverwrite $usual .Values.ingress.annotations) }}
spec:
  {{- with .Values.ingress.className }}
  ingressClassName: {{ . | quote }}
  {{- end }}
  tls:
    - hosts: [{{ $host | quote }}]
      secretName: {{ .Values.ingress.tlsSecret | quote }}
  rules:
    - host: {{ $host | quote }}
      http:
        # Named one by one, so that /metrics and /health stay inside the cluster.
        paths:
          {{- /* Some controllers allow no dot in a Prefix or Exact path. */}}
          {{- range $path, $type := dict "/" "Exact" "/api" "Prefix" "/fhir" "Prefix" "/hl7" "Prefix" "/inbox" "Prefix" "/docs" "Prefix" "/openapi.json" "ImplementationSpecific" }}
          - path: {{ $path }}
            pathType: {{ $type }}
            backend:
              service: { name: {{ include "gpdocs.name" $ }}-api, port: { name: http } }
          {{- end }}
{{- end }}
