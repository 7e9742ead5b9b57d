# A sample /etc/zonecast/primaryd.yaml. "dnsctl init /etc/zonecast --system" writes a short one
# along with the keys; copy from here what else you need. primaryd(8) lists every key.
# Relative paths start at this file's directory.

user: zonecast
data: /var/lib/zonecast/primary
key-file: primaryd.key

dns:
  # A primary that only feeds its fleet can stay on loopback.
  listen: ["192.0.2.1:53", "[2001:db8::1]:53"]

fleet:
  # Secondaries connect here over TCP. Only enrolled keys get in.
  listen: "192.0.2.1:5353"

control:
  socket: /run/zonecast/control.sock
  # The public half of dnsctl.key, which "dnsctl init" fills in.
  admin-key: "PUBLIC-KEY"
  # For dnsctl on other machines:
  #listen: "192.0.2.1:5354"

resolver:
  # ANAME targets are resolved from the root, and validated. To ask a resolver instead:
  #forwarders: ["192.0.2.53"]
  validate: true

aname:
  # With the default of 0, an ANAME's addresses get SERVFAIL as soon as their TTL runs out, as the
  # ANAME draft demands. Only the primary renews them, so a short outage of the primary or of the
  # target's DNS would take your sites down with it. Day-old addresses usually still work.
  serve-stale: 1d

metrics:
  # /metrics, /health and /ready, without authentication. Leave it out to turn them off.
  listen: "127.0.0.1:9153"

log:
  # error, warning, info or debug
  level: info

journal:
  # A secondary that is further behind gets whole zones.
  megabytes: 256
  age: 30d

history:
  # For each zone. A rollback reaches no further back than this, or than the journal's age.
  megabytes: 256
