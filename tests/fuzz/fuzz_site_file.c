#include <stdlib.h>

#include "backend/core/site.h"
#include "backend/site/site_file.h"
#include "tests/fuzz/feed.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct site *site = site_new(loop_new_virtual(0));
	char *text = xmemdup(data, size);
	struct error err = { 0 };

	site->replaying = true;
	if (!site_load_text(site, "site.ini", text, &err) && !err.text[0])
		abort();
	site_free(site);
	free(text);
	return 0;
}
