.PHONY: bench

# BENCH names the parts to run: make bench BENCH="cpu rest"
bench:
	@.ci/packages build bench
	@$(MAKE) --no-print-directory -j$(JOBS) all
	FIELDCON=$(abspath $(BUILD))/fieldcon PYTHONPATH=tests/e2e $(PYTHON) tests/bench/bench.py $(BENCH)
