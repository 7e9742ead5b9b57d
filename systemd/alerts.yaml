# Prometheus alert rules. They expect both daemons to be scraped under the job name "zonecast".
groups:
  - name: zonecast
    rules:
      - alert: ZonecastDown
        expr: up{job="zonecast"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer scrapes. See its log."

      - alert: ZonecastNotReady
        expr: zonecast_ready == 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has nothing to serve. Its /ready says why."

      - alert: ZonecastMainThreadBusy
        expr: zonecast_main_thread_busy_seconds > 120
        labels: {severity: warning}
        annotations:
          summary: "One task holds up edits and lease renewals on {{ $labels.instance }}."

      - alert: ZonecastZonesExpired
        expr: zonecast_zones_expired > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has expired zones. Restore its link to the primary."

      - alert: ZonecastZonesUnloaded
        expr: zonecast_zones_unloaded > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} answers SERVFAIL for zones that it has not loaded. Its log names them."

      - alert: ZonecastPrimaryUnreachable
        expr: zonecast_primary_connected == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has lost the primary. Its log says why."

      - alert: ZonecastSecondaryOffline
        expr: zonecast_secondary_connected == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.secondary }} is not connected. See 'dnsctl fleet status'."

      - alert: ZonecastSecondaryBehind
        expr: zonecast_secondary_lag_seconds > 60 and zonecast_secondary_connected == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.secondary }} is connected but behind. Check its disk and its log."

      # A healthy lease is renewed just before its end, so little time left means nothing.
      - alert: ZonecastLeasesExpired
        expr: zonecast_leases_expired > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "ANAMEs on {{ $labels.instance }} give stale addresses or SERVFAIL."

      - alert: ZonecastAliasTargetsFailing
        expr: zonecast_alias_targets_failing > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "ANAME targets do not resolve. The log of {{ $labels.instance }} names them."

      - alert: ZonecastSignaturesExpiring
        expr: zonecast_signature_expiry_time_seconds - time() < 7 * 86400
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: "Signatures expire within a week. See 'dnsctl dnssec status'."

      - alert: ZonecastParentNeedsDS
        expr: zonecast_zones_awaiting_parent > 0
        for: 7d
        labels: {severity: info}
        annotations:
          summary: "A parent zone's DS has to change. See 'dnsctl dnssec status'."

      - alert: ZonecastServerFailures
        expr: >
          sum without (rcode) (rate(zonecast_replies_total{rcode="SERVFAIL"}[5m]))
          / sum without (rcode) (rate(zonecast_replies_total[5m])) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over 5% of the replies of {{ $labels.instance }} are SERVFAIL."

      - alert: ZonecastTransfersFailing
        expr: increase(zonecast_transfer_failures_total{reason="failed"}[15m]) > 3
        labels: {severity: warning}
        annotations:
          summary: "Outgoing transfers from {{ $labels.instance }} fail. Its log says why."

      - alert: ZonecastNotifyUnanswered
        expr: >
          increase(zonecast_notifies_total{outcome="unanswered"}[5m]) > 0
          unless ignoring (outcome)
          increase(zonecast_notifies_total{outcome="acknowledged"}[5m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.peer }} does not answer NOTIFY. See 'dnsctl peer list'."

      - alert: ZonecastConfigurationNotInForce
        expr: zonecast_config_reload_failed + zonecast_config_keys_awaiting_restart > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not run what its file says. Fix it, or restart."
