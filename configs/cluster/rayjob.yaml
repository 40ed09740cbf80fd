# kubectl apply -f configs/cluster/rayjob.yaml, with the KubeRay operator, 1.6 or later.
# Set YOUR-BUCKET twice. working_dir is a zip of this repository with your ballots and sweep file in it.
# The output must be a URI, since the cluster and its disks go when the job ends.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: margin-stv
spec:
  entrypoint: python -m margin sweep configs/sweep.yaml --output s3://YOUR-BUCKET/results/example
  shutdownAfterJobFinishes: true
  runtimeEnvYAML: |
    working_dir: s3://YOUR-BUCKET/margin-stv.zip
    pip:
      - consistent-sampler>=1.0.10
      - defusedxml>=0.7
      - filelock>=3.12
      - jinja2>=3.1
      - matplotlib>=3.8
      - numba>=0.62,<0.69
      - numpy>=2.0
      - ortools>=9.15
      - pyarrow>=17
      - pyscipopt>=6.3,<7
      - python-calamine>=0.4
      - pyyaml>=6
    env_vars:
      PYTHONUNBUFFERED: "1"
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions:
      mode: token   # the head will not start without one; KubeRay makes it and gives it to every pod
    enableInTreeAutoscaling: true
    autoscalerOptions:
      idleTimeoutSeconds: 60
    headGroupSpec:
      rayStartParams:
        num-cpus: "0"   # keeps solver actors off the head
      template:
        spec:
          containers:
            - name: ray-head
              image: rayproject/ray:2.61.0-py311-cpu
              resources:
                limits: {cpu: "2", memory: 8Gi}
    workerGroupSpecs:
      - groupName: solvers
        replicas: 0
        minReplicas: 0
        maxReplicas: 16
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: ray-worker
                image: rayproject/ray:2.61.0-py311-cpu
                resources:
                  limits: {cpu: "4", memory: 6Gi}
