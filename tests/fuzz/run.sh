#!/bin/sh
# Usage: run.sh FOLDER SECONDS NAME
# Runs one fuzzer. Its corpus, its log and any input that breaks it stay in FOLDER.
corpus=$1/corpus/$3
mkdir -p "$corpus"
# Each line of seeds/NAME is one input, with printf's backslash escapes.
if [ -f "tests/fuzz/seeds/$3" ]; then
	count=0
	while IFS= read -r line; do
		env printf %b "$line" >"$corpus/seed-$((count += 1))"
	done <"tests/fuzz/seeds/$3"
fi
if "$1/fuzz_$3" -max_total_time="$2" -timeout=20 -max_len=4096 -artifact_prefix="$1/$3-" "$corpus" \
	>"$1/$3.log" 2>&1; then
	echo "$3: $(tail -n 1 "$1/$3.log")"
else
	echo "$3: FAILED; see $1/$3.log"
	exit 1
fi
