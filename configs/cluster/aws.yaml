# ray up configs/cluster/aws.yaml
# The head runs the driver and the frontier actors. Workers come and go with the solver actors.
cluster_name: margin-stv
max_workers: 16
upscaling_speed: 1.0
idle_timeout_minutes: 2

provider:
  type: aws
  region: us-west-2
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

docker:
  image: rayproject/ray:2.61.0-py311-cpu
  container_name: ray

head_node_type: head
available_node_types:
  head:
    resources: {CPU: 0}   # keeps solver actors off the head
    node_config:
      InstanceType: m6i.xlarge
  solvers:
    min_workers: 0
    max_workers: 16
    resources: {CPU: 8}
    node_config:
      InstanceType: c6i.2xlarge
      InstanceMarketOptions: {MarketType: spot}   # a lost machine costs only the leases that it held
