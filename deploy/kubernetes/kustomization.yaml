# Kafka and PostgreSQL are yours. A Secret named tollbook holds TOLLBOOK_DB, and any TOLLBOOK_KAFKA_* passwords.
# Optional: a Secret tollbook-owner with the TOLLBOOK_DB of the role that migrates, and a ConfigMap tollbook-database-ca
# whose ca.crt is the authority of the database's certificate.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [jobs.yaml, services.yaml]
labels:
  - pairs: {app.kubernetes.io/name: tollbook}
    includeSelectors: true
images:
  - {name: tollbook, newName: registry.example.com/tollbook, newTag: 1.0.0}
configMapGenerator:
  - name: tollbook
    literals:
      - TOLLBOOK_BROKERS=kafka:9092
      - PGSSLROOTCERT=/etc/tollbook/database/ca.crt
