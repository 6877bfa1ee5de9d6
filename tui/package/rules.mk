.PHONY: install uninstall deb reference

SHARE = $(DESTDIR)$(PREFIX)/share
# The user's own keymap and language must not reach what is generated.
GENERATE = XDG_CONFIG_HOME=/nonexistent $(BUILD)/fieldcon --lang en reference

$(BUILD)/fieldcon.1: $(BUILD)/fieldcon
	$(GENERATE) man >$@

reference: $(BUILD)/fieldcon
	$(GENERATE) markdown >docs/reference.md

install: all $(BUILD)/fieldcon.1
	install -D $(BUILD)/fieldcon "$(DESTDIR)$(PREFIX)/bin/fieldcon"
	install -Dm644 $(BUILD)/fieldcon.1 "$(SHARE)/man/man1/fieldcon.1"
	install -Dm644 tui/package/fieldcon.bash "$(SHARE)/bash-completion/completions/fieldcon"
	install -Dm644 $(CATALOG) "$(SHARE)/locale/zh_CN/LC_MESSAGES/fieldcon.mo"
	install -Dm644 -t "$(SHARE)/fieldcon/keymaps" keymaps/*
	install -Dm644 -t "$(SHARE)/fieldcon/themes" themes/*
	install -Dm644 -t "$(SHARE)/doc/fieldcon" README*.md tui/package/copyright
	find docs -type f -exec install -Dm644 {} "$(SHARE)/doc/fieldcon/{}" \;

uninstall:
	rm -f "$(DESTDIR)$(PREFIX)/bin/fieldcon" "$(SHARE)/man/man1/fieldcon.1" \
		"$(SHARE)/bash-completion/completions/fieldcon" \
		"$(SHARE)/locale/zh_CN/LC_MESSAGES/fieldcon.mo"
	rm -rf "$(SHARE)/fieldcon" "$(SHARE)/doc/fieldcon"

deb:
	@.ci/packages build deb
	rm -rf $(BUILD)/deb
	@$(MAKE) --no-print-directory -j$(JOBS) install DESTDIR=$(BUILD)/deb PREFIX=/usr
	sh tui/package/deb.sh $(BUILD)/deb $(VERSION) \
		$(BUILD)/fieldcon_$(VERSION)_$$(dpkg --print-architecture).deb
