# A scheduler and workers that speak TLS only, and are reachable inside the cluster only. First:
#   cluster/certificates.sh certificates
#   kubectl create secret generic actsim-tls --from-file=certificates/ca.pem \
#     --from-file=certificates/cluster.pem --from-file=certificates/cluster.key
# Set `image` to your build of cluster/Containerfile, and give the workers S3 credentials through a service
# account or the optional secret actsim-s3. Then: kubectl port-forward service/actsim-scheduler 8786
apiVersion: v1
kind: Service
metadata:
  name: actsim-scheduler
spec:
  type: ClusterIP
  selector: {app: actsim-scheduler}
  ports:
    - port: 8786
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: actsim-scheduler
spec:
  replicas: 1
  selector:
    matchLabels: {app: actsim-scheduler}
  template:
    metadata:
      labels: {app: actsim-scheduler}
    spec:
      securityContext: {runAsNonRoot: true, fsGroup: 1000}
      containers:
        - name: scheduler
          image: actsim
          imagePullPolicy: IfNotPresent
          command: [dask, scheduler, --port=8786, --protocol=tls, --no-dashboard, "--dashboard-address=127.0.0.1:0",
                    --tls-ca-file=/tls/ca.pem, --tls-cert=/tls/cluster.pem, --tls-key=/tls/cluster.key]
          env:
            - {name: DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL, value: 60s}
          resources:
            requests: {cpu: "1", memory: 1Gi}
          volumeMounts:
            - {name: tls, mountPath: /tls, readOnly: true}
      volumes:
        - name: tls
          secret: {secretName: actsim-tls, defaultMode: 0440}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: actsim-worker
spec:
  replicas: 8
  selector:
    matchLabels: {app: actsim-worker}
  template:
    metadata:
      labels: {app: actsim-worker}
    spec:
      securityContext: {runAsNonRoot: true, fsGroup: 1000}
      containers:
        - name: worker
          image: actsim
          imagePullPolicy: IfNotPresent
          # Keep --memory-limit equal to the limit below. Dask would scale that by the pod's share of the node's cores.
          command: [dask, worker, "tls://actsim-scheduler:8786", --nthreads=4, --memory-limit=2GiB,
                    --protocol=tls, --no-dashboard, "--dashboard-address=127.0.0.1:0",
                    --tls-ca-file=/tls/ca.pem, --tls-cert=/tls/cluster.pem, --tls-key=/tls/cluster.key]
          envFrom:
            - secretRef: {name: actsim-s3, optional: true}
          resources:
            requests: {cpu: "4", memory: 2Gi}
            limits: {memory: 2Gi}
          volumeMounts:
            - {name: tls, mountPath: /tls, readOnly: true}
      volumes:
        - name: tls
          secret: {secretName: actsim-tls, defaultMode: 0440}
