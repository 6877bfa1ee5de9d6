/* Keymap and theme files. */
#include <stdlib.h>
#include <string.h>

#include "tui/console/keymap.h"
#include "tui/console/theme.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text = xmemdup(data, size);
	struct look looks[ROLE_COUNT];
	struct list bindings = { 0 };
	struct error err;

	/* An include with a path would read this machine's files. */
	if (!strstr(text, "include") || !strchr(text, '/')) {
		config_parse(&keymap_format, "fuzz", text, &bindings, &err);
		config_parse(&theme_format, "fuzz", text, looks, &err);
	}
	list_free(&bindings, binding_free);
	free(text);
	return 0;
}
