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
          envFrom:
            - configMapRef: {name: tollbook}
            - secretRef: {name: tollbook}
            - secretRef: {name: tollbook-owner, optional: true}
          volumeMounts: [{name: database-ca, mountPath: /etc/tollbook/database, readOnly: true}]
          resources: {requests: {cpu: 500m, memory: 512Mi}, limits: {memory: 1Gi}}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
      securityContext: {runAsNonRoot: true, runAsUser: 10001, seccompProfile: {type: RuntimeDefault}}
      volumes: [{name: database-ca, configMap: {name: tollbook-database-ca, optional: true}}]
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
  startingDeadlineSeconds: 1800
  jobTemplate:
    spec:
      # A run that is stuck, or whose pods never start, is ended before the next is due. That one goes on from there.
      activeDeadlineSeconds: 3300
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
              volumeMounts: [{name: database-ca, mountPath: /etc/tollbook/database, readOnly: true}]
              resources: {requests: {cpu: 500m, memory: 512Mi}, limits: {memory: 2Gi}}
              securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          securityContext: {runAsNonRoot: true, runAsUser: 10001, seccompProfile: {type: RuntimeDefault}}
          volumes: [{name: database-ca, configMap: {name: tollbook-database-ca, optional: true}}]
          automountServiceAccountToken: false
          enableServiceLinks: false
