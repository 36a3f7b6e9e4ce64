#!/bin/bash
# Runs a command on the first of two throwaway hosts: network namespaces, joined by a link of
# 10 Gbit/s. Its $MPIEXEC puts ranks on both in turn. Needs root, and the MPICH wheel's mpiexec.
#
#     tests/hosts/hosts.sh MPIEXEC COMMAND...
set -euo pipefail

if [ -z "${PARSIAC_TEST_HOSTS:-}" ]; then
    command -v ip tc > /dev/null || {
        echo "ip is missing. As root: apt-get install --no-install-recommends iproute2" >&2
        exit 1
    }
    PARSIAC_TEST_HOSTS=1 exec unshare --net --uts --mount --ipc "$0" "$@"
fi
mpiexec=$(realpath "$1")
shift

state=$(mktemp -d)
unshare --net --uts --mount --ipc sleep infinity &
far=$!
trap 'kill $far; rm -rf "$state"' EXIT
until [ "$(cat /proc/$far/comm)" = sleep ]; do sleep 0.05; done
on_far=(nsenter --target "$far" --net --uts --mount --ipc --wd="$PWD")

# The addresses are those that are set aside for documentation.
ip link add net0 type veth peer name net0 netns $far
set_up='hostname $0 && mount -t tmpfs none /dev/shm && mount -t sysfs none /sys &&
    ip link set lo up && ip address add $1/24 dev net0 && ip link set net0 up &&
    tc qdisc add dev net0 root tbf rate 10gbit burst 1mb latency 20ms'
bash -c "$set_up" near 192.0.2.1
"${on_far[@]}" bash -c "$set_up" far 192.0.2.2

# mpiexec calls it as it would ssh: -x HOST COMMAND
printf '#!/bin/bash\nshift 2\nexec %s sh -c "$*"\n' "${on_far[*]@Q}" > "$state/ssh"
chmod +x "$state/ssh"
export MPIEXEC="${mpiexec@Q} -launcher ssh -launcher-exec $state/ssh -localhost 192.0.2.1 \
-hosts 192.0.2.1,192.0.2.2"
export MPIR_CVAR_CH4_NETMOD=ofi FI_PROVIDER=tcp FI_TCP_IFACE=net0
"$@"
