# A storage node with lrcd beside it. The two share the node's volume, so shards never cross the network: the node
# calls 127.0.0.1:50051 with locations such as local/photos/7/shard-03.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: storage-node
spec:
  serviceName: storage-node
  replicas: 3
  selector:
    matchLabels: {app: storage-node}
  template:
    metadata:
      labels: {app: storage-node}
    spec:
      enableServiceLinks: false
      # One user for both, so that each can read what the other writes.
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      # With restartPolicy Always (Kubernetes 1.29 and later), lrcd starts before the node and stops after it.
      initContainers:
        - name: lrcd
          image: lrcd:0.1.0
          restartPolicy: Always
          args: [serve]
          env:
            # Only this pod can call it, so it needs no token. Probes run inside for the same reason.
            - {name: LRCD_HOST, value: 127.0.0.1}
            - {name: LRCD_STORE, value: "local=file:///data"}
          startupProbe:
            exec:
              command: [node, --eval, "fetch('http://127.0.0.1:8080/readyz').then((reply) => process.exit(reply.ok ? 0 : 1))"]
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 30
          resources:
            requests: {cpu: 500m, memory: 2Gi}
            limits: {memory: 2Gi}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: data, mountPath: /data}
      containers:
        - name: node
          image: registry.example/storage-node:1
          securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: data, mountPath: /data}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 1Ti}
