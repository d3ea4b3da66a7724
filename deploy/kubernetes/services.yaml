# More replicas than the topic has partitions stand by.
apiVersion: apps/v1
kind: Deployment
metadata: {name: tollbook-consumer}
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/component: consumer}
  template:
    metadata:
      labels: {app.kubernetes.io/component: consumer}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9464"}
    spec:
      containers:
        - name: consumer
          image: tollbook
          args: [consume, --topic, billing.events, --monitor, "0.0.0.0:9464"]
          ports: [{name: http, containerPort: 9464}]
          livenessProbe: {httpGet: {path: /healthz, port: http}, initialDelaySeconds: 20, timeoutSeconds: 5}
          readinessProbe: {httpGet: {path: /readyz, port: http}, timeoutSeconds: 5}
          envFrom: [{configMapRef: {name: tollbook}}, {secretRef: {name: tollbook}}]
          volumeMounts: [{name: database-ca, mountPath: /etc/tollbook/database, readOnly: true}]
          resources: {requests: {cpu: 500m, memory: 512Mi}, limits: {memory: 2Gi}}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
      securityContext: {runAsNonRoot: true, runAsUser: 10001, seccompProfile: {type: RuntimeDefault}}
      volumes: [{name: database-ca, configMap: {name: tollbook-database-ca, optional: true}}]
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: tollbook-projector}
spec:
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/component: projector}
  template:
    metadata:
      labels: {app.kubernetes.io/component: projector}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9464"}
    spec:
      containers:
        - name: projector
          image: tollbook
          args: [project, --monitor, "0.0.0.0:9464"]
          ports: [{name: http, containerPort: 9464}]
          livenessProbe: {httpGet: {path: /healthz, port: http}, initialDelaySeconds: 20, timeoutSeconds: 5}
          readinessProbe: {httpGet: {path: /readyz, port: http}, timeoutSeconds: 5}
          envFrom: [{configMapRef: {name: tollbook}}, {secretRef: {name: tollbook}}]
          volumeMounts: [{name: database-ca, mountPath: /etc/tollbook/database, readOnly: true}]
          resources: {requests: {cpu: 500m, memory: 512Mi}, limits: {memory: 2Gi}}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
      securityContext: {runAsNonRoot: true, runAsUser: 10001, seccompProfile: {type: RuntimeDefault}}
      volumes: [{name: database-ca, configMap: {name: tollbook-database-ca, optional: true}}]
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: tollbook-relay}
spec:
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/component: relay}
  template:
    metadata:
      labels: {app.kubernetes.io/component: relay}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9464"}
    spec:
      containers:
        - name: relay
          image: tollbook
          args: [relay, --topic, billing.bills, --monitor, "0.0.0.0:9464"]
          ports: [{name: http, containerPort: 9464}]
          livenessProbe: {httpGet: {path: /healthz, port: http}, initialDelaySeconds: 20, timeoutSeconds: 5}
          readinessProbe: {httpGet: {path: /readyz, port: http}, timeoutSeconds: 5}
          envFrom: [{configMapRef: {name: tollbook}}, {secretRef: {name: tollbook}}]
          volumeMounts: [{name: database-ca, mountPath: /etc/tollbook/database, readOnly: true}]
          resources: {requests: {cpu: 500m, memory: 512Mi}, limits: {memory: 2Gi}}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
      securityContext: {runAsNonRoot: true, runAsUser: 10001, seccompProfile: {type: RuntimeDefault}}
      volumes: [{name: database-ca, configMap: {name: tollbook-database-ca, optional: true}}]
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
---
# It starts once the ledger has a token. Put TLS in front of it.
apiVersion: apps/v1
kind: Deployment
metadata: {name: tollbook-server}
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/component: server}
  template:
    metadata:
      labels: {app.kubernetes.io/component: server}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "8000"}
    spec:
      containers:
        - name: server
          image: tollbook
          args: [serve, --host, 0.0.0.0, --port, "8000"]
          ports: [{name: http, containerPort: 8000}]
          livenessProbe: {httpGet: {path: /healthz, port: http}, initialDelaySeconds: 20, timeoutSeconds: 5}
          readinessProbe: {httpGet: {path: /readyz, port: http}, timeoutSeconds: 5}
          envFrom: [{configMapRef: {name: tollbook}}, {secretRef: {name: tollbook}}]
          volumeMounts: [{name: database-ca, mountPath: /etc/tollbook/database, readOnly: true}]
          resources: {requests: {cpu: 500m, memory: 512Mi}, limits: {memory: 2Gi}}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
      securityContext: {runAsNonRoot: true, runAsUser: 10001, seccompProfile: {type: RuntimeDefault}}
      volumes: [{name: database-ca, configMap: {name: tollbook-database-ca, optional: true}}]
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
---
apiVersion: v1
kind: Service
metadata: {name: tollbook}
spec:
  selector: {app.kubernetes.io/component: server}
  ports: [{name: http, port: 80, targetPort: http}]
