/* What a user types: command lines, values, times and hex. */
#include <stdlib.h>
#include <string.h>

#include "backend/site/select.h"
#include "backend/util/payload.h"
#include "backend/util/timestamp.h"
#include "tests/fuzz/feed.h"
#include "tests/unit/bench_site.h"
#include "tui/commands/command.h"

static void quoting_is_undone_by_splitting(const char *text)
{
	struct buffer quoted = { 0 };
	struct list words = { 0 };

	words_quote(&quoted, text);
	if (!words_split(quoted.data, &words, NULL) || words.count != 1 ||
	    strcmp(words.items[0], text))
		abort();
	list_free(&words, free);
	buffer_free(&quoted);
}

static void make_requests(struct device *device, int count, char **words)
{
	struct list requests = { 0 };
	struct error err;

	request_free(request_new_get(device, count, words, &err));
	request_new_sets(device, count, words, &requests, &err);
	list_free(&requests, request_free);
	/* These read the file that they name. */
	if (count && strcmp(words[0], "upgrade") && strcmp(words[0], "modbus") &&
	    strcmp(words[0], "topology-send"))
		request_free(request_new_action(device, words[0], count - 1, words + 1, &err));
}

static void try_on_devices(const char *text)
{
	struct link *broker = bench_open("mqtt://127.0.0.1");
	struct list words = { 0 };
	struct list devices = { 0 };
	struct error err;

	if (words_split(text, &words, &err) && words.count)
		site_select(broker->site, words.items[0], 0, &devices, &err);
	LIST_EACH (&devices, struct device, device)
		make_requests(device, (int)words.count - 1, (char **)words.items + 1);
	list_free(&devices, NULL);
	list_free(&words, free);
	bench_close(broker);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text = xmemdup(data, size);
	struct buffer out = { 0 };
	int64_t time;

	quoting_is_undone_by_splitting(text);
	try_on_devices(text);
	hex_parse(&out, text, NULL);
	secret_mask(&out, data, size);
	clock_parse(text, &time);
	timestamp_parse(text, NULL, &time);
	cJSON_Delete(payload_parse(data, size, NULL));
	text_to_duration(text, &time);
	buffer_free(&out);
	free(text);
	return 0;
}
