#!/bin/bash
# Runs the object store's tests against Ceph's S3 gateway, on loopback and in memory, then stops it.
# Needs radosgw, ceph-mon and ceph-osd (Debian's packages of those names).
set -euo pipefail
cd "$(dirname "$0")/../.."

for tool in ceph ceph-mon ceph-osd monmaptool radosgw radosgw-admin; do
  command -v "$tool" >/dev/null || { echo "$tool is missing: apt-get install radosgw ceph-mon ceph-osd" >&2; exit 2; }
done

dir=$(mktemp -d)
daemons=()
stop() {
  # They hold nothing worth a clean stop.
  [ ${#daemons[@]} -eq 0 ] || kill -KILL "${daemons[@]}" || true
  wait
  rm -rf "$dir"
} 2>/dev/null
trap stop EXIT

start() {
  "$@" -f >>"$dir/daemons.log" 2>&1 &
  daemons+=($!)
}

free_port() {
  node -e "const s = net.createServer().listen(0, '127.0.0.1', () => { console.log('' + s.address().port); s.close(); })"
}

uuid() { node -p 'crypto.randomUUID()'; }

fsid=$(uuid)
monitor="[v2:127.0.0.1:$(free_port)]"
port=$(free_port)
export CEPH_CONF="$dir/ceph.conf"
cat >"$CEPH_CONF" <<CONF
[global]
fsid = $fsid
mon host = $monitor
public addr = 127.0.0.1
cluster addr = 127.0.0.1
auth cluster required = none
auth service required = none
auth client required = none
# With no authentication, radosgw hangs at start in the secure mode.
ms mon client mode = crc
run dir = $dir
crash dir = $dir
log file = $dir/\$name.log
mon cluster log file = $dir/cluster.log
mon data = $dir/mon
mon data avail crit = 1
osd data = $dir/osd
osd objectstore = memstore
memstore device bytes = 2147483648
osd pool default size = 1
osd pool default pg num = 8
osd pool default pgp num = 8
osd crush chooseleaf type = 0
rgw data = $dir/rgw
rgw frontends = beast endpoint=127.0.0.1:$port
CONF
mkdir "$dir/mon" "$dir/osd" "$dir/rgw"

echo 'Starting Ceph'
monmaptool --create --fsid "$fsid" --addv a "$monitor" "$dir/monmap" >/dev/null
ceph-mon -i a --mkfs --monmap "$dir/monmap"
start ceph-mon -i a --public-addrv "$monitor"
osd=$(uuid)
timeout 60 ceph osd new "$osd" >/dev/null
ceph-osd -i 0 --mkfs --osd-uuid "$osd"
start ceph-osd -i 0
secret=$(uuid)
timeout 120 radosgw-admin user create --uid gpdocs --display-name gpdocs --access-key gpdocs --secret "$secret" >/dev/null
start radosgw
timeout 60 bash -c "until (: </dev/tcp/127.0.0.1/$port) 2>/dev/null; do sleep 0.2; done" ||
  { echo 'radosgw did not start:' >&2; tail "$dir/daemons.log" >&2; exit 1; }
radosgw --version

export TEST_S3_ENV="{
  \"GPDOCS_S3_URL\": \"http://127.0.0.1:$port\", \"GPDOCS_S3_BUCKET\": \"gpdocs\",
  \"GPDOCS_S3_ACCESS_KEY\": \"gpdocs\", \"GPDOCS_S3_SECRET_KEY\": \"$secret\"
}"
npm test -- --verbose test/base/storage/object-store.spec.ts
