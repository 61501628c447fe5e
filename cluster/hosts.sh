#!/usr/bin/env bash
# Start or stop a scheduler and workers, over TLS. With no hosts, both are on this machine's loopback.
# Usage: hosts.sh start|stop CERTIFICATES [SCHEDULER_HOST WORKER_HOST...]
#
# Every host needs the same actsim, and the folder from certificates.sh at the same path.
#   DASK        the dask command of that installation (default: dask)
#   PORT        the scheduler's port (default: 8786)
#   PROCESSES   worker processes on each host, and THREADS in each (default: Dask's choice)
#   WORKER_TTL  how long a silent worker keeps its tasks (default: 60s)
#   REMOTE      how to run a command on a host (default: ssh)
#   STATE       where each host keeps logs and process ids (default: .actsim-cluster, from the login folder)
set -euo pipefail
action=${1:-}
if [[ $# -lt 2 || $# -eq 3 || ! $action =~ ^(start|stop)$ ]]; then
    sed -n '2,11s/^# \{0,1\}//p' "$0" >&2
    exit 2
fi
certificates=$(cd "$2" && pwd)
shift 2
(($#)) || set -- 127.0.0.1 127.0.0.1
scheduler=$1
shift
port=${PORT:-8786}
state=${STATE:-.actsim-cluster}

on() {
    local host=$1
    shift
    if [[ $host == 127.0.0.1 || $host == localhost ]]; then bash -c "$*"; else ${REMOTE:-ssh} "$host" "$*"; fi
}

handle() {
    local host=$1 file
    file=$(printf %q "$state/$2-$1-$port")
    shift 2
    if [[ $action == stop ]]; then
        on "$host" "if [ -e $file.pid ]; then kill \$(cat $file.pid); rm $file.pid; fi"
    else
        on "$host" "[ ! -e $file.pid ] || { echo $host: already started, so stop it first >&2; exit 1; };" \
            "mkdir -p $(printf %q "$state"); nohup $(printf '%q ' "$@") >$file.log 2>&1 </dev/null & echo \$! >$file.pid"
    fi
}

common=(--protocol tls --no-dashboard --dashboard-address 127.0.0.1:0 --tls-ca-file "$certificates/ca.pem"
    --tls-cert "$certificates/cluster.pem" --tls-key "$certificates/cluster.key")
handle "$scheduler" scheduler env "DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL=${WORKER_TTL:-60s}" \
    "${DASK:-dask}" scheduler --host "$scheduler" --port "$port" "${common[@]}"
for host; do
    handle "$host" worker "${DASK:-dask}" worker "tls://$scheduler:$port" --host "$host" \
        --nworkers "${PROCESSES:-auto}" ${THREADS:+--nthreads "$THREADS"} "${common[@]}"
done
if [[ $action == start ]]; then
    echo "actsim run JOB --scheduler tls://$scheduler:$port --tls-ca $certificates/ca.pem" \
        "--tls-cert $certificates/client.pem --tls-key $certificates/client.key"
fi
