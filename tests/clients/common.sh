# What the scripts here share. Each runs in a scratch folder, and in a network of its own.
set -euo pipefail

started=()
trap 'kill "${started[@]}" 2>/dev/null; wait' EXIT

# Runs a command in the background until the script ends.
start() {
    "$@" >>daemons.log 2>&1 &
    started=("$!" "${started[@]}")
}

# Runs a command until it succeeds, for up to a minute.
eventually() {
    for _ in $(seq 1200); do
        "$@" >/dev/null 2>&1 && return
        sleep 0.05
    done
    echo "never succeeded: $*" >&2
    tail -n 20 daemons.log >&2
    return 1
}

# A message bus and a mock modem on the image `c`, with a /run of their own.
start_bus_and_modem() {
    ip link set lo up
    mount -t tmpfs tmpfs /run
    export DBUS_SYSTEM_BUS_ADDRESS=unix:path=/run/bus DBUS_SESSION_BUS_ADDRESS=unix:path=/run/bus
    cat >bus.conf <<END
<busconfig>
  <listen>unix:path=/run/bus</listen>
  <auth>EXTERNAL</auth>
  <policy context="default">
    <allow user="root"/><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
  </policy>
</busconfig>
END
    start dbus-daemon --nofork --config-file=bus.conf
    start simfirst card serve --card c --at /run/modem
    eventually test -e /run/modem -a -e /run/bus
}
