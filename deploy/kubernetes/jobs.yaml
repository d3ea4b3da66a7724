apiVersion: batch/v1
kind: Job
metadata: {name: tollbook-migrate}
spec:
  ttlSecondsAfterFinished: 300
  template:
    metadata:
      labels: {app.kubernetes.io/component: migrate}
    spec:
      restartPolicy: OnFailure
      containers:
        - name: migrate
          image: tollbook
          args: [migrate]
          envFrom: [{configMapRef: {name: tollbook}}, {secretRef: {name: tollbook}}]
          resources: {requests: {cpu: 500m, memory: 512Mi}, limits: {memory: 1Gi}}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
      securityContext: {runAsNonRoot: true, runAsUser: 10001, seccompProfile: {type: RuntimeDefault}}
      automountServiceAccountToken: false
      enableServiceLinks: false
---
# Hourly, since each account's bill date begins at its own midnight. A run with nothing due issues nothing.
apiVersion: batch/v1
kind: CronJob
metadata: {name: tollbook-bill-run}
spec:
  schedule: "15 * * * *"
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      parallelism: 2
      backoffLimit: 2
      template:
        metadata:
          labels: {app.kubernetes.io/component: bill-run}
        spec:
          restartPolicy: Never
          containers:
            - name: bill-run
              image: tollbook
              args: [bill, --through, today, --wait-for, billing.events]
              envFrom: [{configMapRef: {name: tollbook}}, {secretRef: {name: tollbook}}]
              resources: {requests: {cpu: 500m, memory: 512Mi}, limits: {memory: 2Gi}}
              securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          securityContext: {runAsNonRoot: true, runAsUser: 10001, seccompProfile: {type: RuntimeDefault}}
          automountServiceAccountToken: false
          enableServiceLinks: false
