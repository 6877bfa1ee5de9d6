VERSION := 1.0.0
BUILD ?= build
PREFIX ?= /usr/local
JOBS ?= $(shell nproc)
# Debian's Python packages belong to Debian's interpreter, which may not be the first on PATH.
PYTHON ?= $(firstword $(wildcard /usr/bin/python3) python3)

CFLAGS ?= -O2 -g -D_FORTIFY_SOURCE=2 -fstack-protector-strong
SANITIZE := -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
PACKAGES := ncursesw libmosquitto libcjson readline openssl sqlite3 zlib inih libzip expat libzstd
# Formatted strings are bounded on purpose, and tables leave out what is zero: neither is a warning.
WARNINGS := -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla \
	-Wformat-security -Wno-format-truncation -Wno-missing-field-initializers
# Without it, as on Debian 11, workbooks are read and not written.
XLSXWRITER := $(shell printf '\043include <xlsxwriter.h>' | $(CC) -E - >/dev/null 2>&1 && echo -lxlsxwriter)
DEFINES := -std=c11 -D_GNU_SOURCE -DNCURSES_WIDECHAR -DFIELDCON_VERSION='"$(VERSION)"' -I.
LDLIBS = $(shell pkg-config --libs $(PACKAGES)) $(XLSXWRITER) -lcsv -lm -pthread

SOURCES := $(sort $(shell find backend tui -name '*.c'))
BUILTIN := $(sort $(wildcard keymaps/* themes/*))
OBJECTS := $(SOURCES:%.c=$(BUILD)/obj/%.o) $(BUILD)/obj/builtin_files.o $(BUILD)/obj/glossary.o
LIBRARY := $(filter-out %/tui/app/main.o,$(OBJECTS))
UNITS := $(patsubst tests/unit/%.c,$(BUILD)/unit/%,$(wildcard tests/unit/test_*.c))
UNIT_SUPPORT := $(patsubst %.c,$(BUILD)/obj/%.o,\
	$(filter-out tests/unit/test_%,$(wildcard tests/unit/*.c)))
CATALOG := $(BUILD)/locale/zh_CN/LC_MESSAGES/fieldcon.mo

.PHONY: all demo test sanitized units lint format clean
.SECONDARY:
.DELETE_ON_ERROR:

all: $(BUILD)/fieldcon $(CATALOG)

# The symbol is for tests/e2e/harness/watchdog.c.
$(BUILD)/fieldcon: $(OBJECTS)
	@echo "  LD  $@"
	@$(CC) $(CFLAGS) $(LDFLAGS) -Wl,--export-dynamic-symbol=loop_is_turning -o $@ $^ $(LDLIBS)

$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)
	@echo "  CC  $<"
	@$(CC) $(DEFINES) $(WARNINGS) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c -o $@ $<

$(BUILD)/obj/builtin_files.o: tui/console/builtin.sh tui/console/builtin.h $(BUILTIN)
	@mkdir -p $(@D)
	@sh tui/console/builtin.sh $(BUILTIN) | $(CC) $(DEFINES) $(CFLAGS) -x c -c -o $@ -

$(BUILD)/obj/glossary.o: backend/core/glossary.awk backend/core/glossary.h tui/po/zh_CN.po
	@mkdir -p $(@D)
	@msgcat --no-wrap tui/po/zh_CN.po -o $(@:.o=.po)
	@LC_ALL=C awk -f $< $(@:.o=.po) | $(CC) $(DEFINES) $(CFLAGS) -x c -c -o $@ -

$(CATALOG): tui/po/zh_CN.po
	@mkdir -p $(@D)
	@msgfmt --check-format -o $@ $<

$(BUILD)/unit/%: $(BUILD)/obj/tests/unit/%.o $(UNIT_SUPPORT) $(LIBRARY)
	@mkdir -p $(@D)
	@$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LDLIBS) -lcmocka

units: $(UNITS)

demo:
	@.ci/packages build demo
	@$(MAKE) --no-print-directory -j$(JOBS) all
	$(BUILD)/fieldcon demo

# The binary that the tests run, in $(BUILD)/san. ALSO names further targets to build there.
sanitized:
	@$(MAKE) --no-print-directory -j$(JOBS) BUILD=$(BUILD)/san CFLAGS='$(SANITIZE) -Werror' \
		all $(ALSO)

test:
	@.ci/packages build test
	@$(MAKE) --no-print-directory sanitized ALSO=units
	FIELDCON=$(abspath $(BUILD))/san/fieldcon $(PYTHON) -m pytest -q -n $$(($(JOBS) + 4)) tests

# FILES narrows the C files that `lint` and `format` look at.
FILES ?= $(sort $(shell find backend tui tests -name '*.[ch]'))
LINT_SOURCES = $(filter-out tests/%,$(filter %.c,$(FILES)))

lint:
	@.ci/packages build lint
	@echo "  clang-format"
	@clang-format --dry-run --Werror $(FILES)
	$(PYTHON) -m flake8 tests
	@echo "  compiler warnings"
	@echo $(LINT_SOURCES) | xargs -r -n8 -P$(JOBS) $(CC) $(DEFINES) $(WARNINGS) -Werror -fsyntax-only
	@echo "  cppcheck"
	@$(if $(LINT_SOURCES),cppcheck -q -j$(JOBS) --std=c11 -I. -D_GNU_SOURCE -D__CPPCHECK__ \
		--include=.ci/cppcheck.h \
		-DFIELDCON_VERSION='"0"' --enable=warning --enable=portability --inline-suppr \
		--error-exitcode=1 $(LINT_SOURCES))
	@echo "  clang-tidy"
	@printf '%s\n' $(filter %.c,$(FILES)) | xargs -r -P$(JOBS) -I{} \
		clang-tidy --quiet {} -- $(DEFINES) -fno-caret-diagnostics

format:
	@clang-format -i $(FILES)

clean:
	rm -rf $(BUILD)

include $(wildcard tests/*/rules.mk tui/*/rules.mk)
-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
