# oFono gives the card its PIN, goes online, and prints what it has read.
. "$(dirname "$0")/common.sh"

start_bus_and_modem
mount -t tmpfs tmpfs /var/lib/ofono
start socat TCP-LISTEN:12345,bind=127.0.0.1 /run/modem,rawer
# 3039 is port 12345.
eventually grep -q :3039 /proc/net/tcp
printf '[sim]\nAddress=127.0.0.1\nPort=12345\n' >phonesim.conf
OFONO_PHONESIM_CONFIG=phonesim.conf start /usr/sbin/ofonod -n -p phonesim,atmodem

call() {
    dbus-send --system --print-reply=literal --dest=org.ofono /sim "org.ofono.$1" "${@:2}" |
        tr -s ' \n' ' ' | sed 's/ variant//g'
}
has() { [[ $(call "$1.GetProperties") == *"$2"* ]]; }

eventually call Modem.SetProperty string:Powered variant:boolean:true
eventually has SimManager 'PinRequired pin'
call SimManager.EnterPin string:pin string:4711
eventually has SimManager ImsPrivateIdentity
eventually call Modem.SetProperty string:Online variant:boolean:true
call SimManager.GetProperties
call Modem.GetProperties
