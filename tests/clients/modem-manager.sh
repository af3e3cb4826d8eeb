# ModemManager gives the card its PIN, changes that, and prints what it has read.
. "$(dirname "$0")/common.sh"

start_bus_and_modem
start socat -t0 'ABSTRACT-LISTEN:abstract\:port0,fork' /run/modem,rawer
eventually grep -q abstract:port0 /proc/net/unix
start /usr/sbin/ModemManager --test-session --test-enable --no-auto-scan --test-no-udev \
    --test-no-qrtr --test-no-suspend-resume
eventually dbus-send --session --print-reply --dest=org.freedesktop.ModemManager1 \
    /org/freedesktop/ModemManager1 org.freedesktop.ModemManager1.Test.SetProfile \
    string:sim string:generic array:string:abstract:port0

state_is() { [[ $(mmcli -m any -K) =~ generic.state\ +:\ $1 ]]; }
eventually state_is locked
mmcli -i any --pin 4711
eventually state_is disabled
mmcli -i any --pin 4711 --change-pin 2468
mmcli -i any -K
