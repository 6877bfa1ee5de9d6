.PHONY: bench

# BENCH names the parts to run: make bench BENCH="cpu rest"
bench:
	@.ci/packages build bench
	@$(MAKE) --no-print-directory -j$(JOBS) all $(BUILD)/bench_day
	FIELDCON=$(abspath $(BUILD))/fieldcon PYTHONPATH=tests/e2e $(PYTHON) tests/bench/bench.py $(BENCH)

$(BUILD)/bench_day: $(BUILD)/obj/tests/bench/day.o $(LIBRARY)
	@$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LDLIBS)
