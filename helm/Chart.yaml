apiVersion: v2
name: gpdocs
description: Receives clinical letters as FHIR documents and holds them in NHS GP practices' inboxes
type: application
version: 1.0.0
appVersion: 1.0.0
kubeVersion: '>=1.27.0-0'
