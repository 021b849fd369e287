# For `promtool test rules`. Pid 1 has each trouble; the others only come close.
rule_files: [../../docs/alerts.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - {series: 'pyarena_arena_bytes{pid="1",command="leaky",use="live"}', values: 0+2000000x240}
      - {series: 'pyarena_large_live_bytes{pid="1",command="leaky"}', values: 0+0x240}
      - {series: 'pyarena_arena_bytes{pid="2",command="step",use="live"}', values: 0+0x60 4000000000+0x180}
      - {series: 'pyarena_large_live_bytes{pid="2",command="step"}', values: 0+0x240}
    alert_rule_test:
      - {eval_time: 1h, alertname: PyarenaLiveDataGrowing, exp_alerts: []}
      - eval_time: 4h
        alertname: PyarenaLiveDataGrowing
        exp_alerts:
          - exp_labels: {pid: "1", command: leaky, severity: warning}
            exp_annotations:
              summary: leaky has gained live data for two hours
              action: arenatop sites 1 --by growth
  - interval: 1m
    input_series:
      - {series: 'pyarena_arena_bytes{pid="1",command="sparse",use="free_blocks"}', values: 600000000+0x60}
      - {series: 'pyarena_heap_bytes{pid="1",command="sparse"}', values: 1000000000+0x60}
      - {series: 'pyarena_arena_bytes{pid="2",command="dense",use="free_blocks"}', values: 600000000+0x60}
      - {series: 'pyarena_heap_bytes{pid="2",command="dense"}', values: 9000000000+0x60}
      - {series: 'pyarena_arena_bytes{pid="3",command="tiny",use="free_blocks"}', values: 600000+0x60}
      - {series: 'pyarena_heap_bytes{pid="3",command="tiny"}', values: 700000+0x60}
    alert_rule_test:
      - eval_time: 45m
        alertname: PyarenaFragmented
        exp_alerts:
          - exp_labels: {pid: "1", command: sparse, severity: warning}
            exp_annotations:
              summary: Over half the heap of sparse is free blocks in partly used pools
              action: arenatop sites 1 --by pinned
