# eap.sh METHOD: eapol_test against hostapd, under `card run` and `unshare -rn`. The socket `hlr` gives the vectors.
. "$(dirname "$0")/common.sh"

cat >hostapd.conf <<END
driver=none
eap_server=1
eap_user_file=users
eap_sim_db=unix:$PWD/hlr
radius_server_clients=clients
radius_server_auth_port=1812
END
printf '"0"* AKA\n"6"* %s\n' "AKA'" >users
echo '127.0.0.1/32 radius' >clients
printf 'network={\nkey_mgmt=IEEE8021X\neap=%s\npcsc=""\npin="4711"\n}\n' "$1" >peer.conf

ip link set lo up
start /usr/sbin/hostapd hostapd.conf
# 0714 is port 1812.
eventually grep -q :0714 /proc/net/udp
eapol_test -c peer.conf -a 127.0.0.1 -s radius -t 60
