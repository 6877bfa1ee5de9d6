/* The first line is a topic, and the rest its payloads, between form feeds. */
#include <stdlib.h>
#include <string.h>

#include "backend/monitor/topic_tree.h"
#include "backend/util/limits.h"
#include "backend/util/text.h"
#include "tests/unit/bench_site.h"

static void describe(void *context UNUSED, const struct notice *notice)
{
	struct meaning meaning = { .fields = cJSON_CreateObject() };

	frame_describe(notice->frame, &meaning);
	buffer_free(&meaning.text);
	cJSON_Delete(meaning.fields);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const uint8_t *end = data + size;
	const uint8_t *cut = memchr(data, '\n', size);

	if (!cut)
		return 0;
	char *topic = xstrndup((const char *)data, cut - data);
	struct link *link = bench_open("mqtt://127.0.0.1");

	trees_start(link->site);
	site_listen(link->site, NOTICE_FRAME, describe, NULL);
	/* The first payload comes before the topic is a device. */
	while (cut != end && utf8_valid(topic, strlen(topic))) {
		data = cut + 1;
		cut = memchr(data, '\f', end - data);
		cut = cut ? cut : end;
		bench_receive(link, topic, data, cut - data);
		const struct device *device = device_open(link, "topic:%s", topic);

		if (device && device->kind->on_demand && device->points.count > LIMIT_LEAVES)
			abort();
	}
	trees_stop(link->site);
	bench_close(link);
	free(topic);
	return 0;
}
