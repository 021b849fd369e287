# Example alert rules for the metrics of `arenatop serve`. Fit the sizes and times to your services.
groups:
  - name: pyarena
    rules:
      - record: process:pyarena_live_bytes:sum
        expr: sum without (use) (pyarena_arena_bytes{use="live"}) + pyarena_large_live_bytes

      # Lows are compared, so that a burst or a sawtooth does not count as growth.
      - alert: PyarenaLiveDataGrowing
        expr: |
          min_over_time(process:pyarena_live_bytes:sum[30m])
            - min_over_time(process:pyarena_live_bytes:sum[30m] offset 30m) > 32 * 1024 * 1024
        for: 2h
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.command }} has gained live data for two hours"
          action: "arenatop sites {{ $labels.pid }} --by growth"

      - alert: PyarenaFragmented
        expr: |
          sum without (use) (pyarena_arena_bytes{use="free_blocks"}) > 256 * 1024 * 1024
            and sum without (use) (pyarena_arena_bytes{use="free_blocks"}) / pyarena_heap_bytes > 0.5
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: "Over half the heap of {{ $labels.command }} is free blocks in partly used pools"
          action: "arenatop sites {{ $labels.pid }} --by pinned"
