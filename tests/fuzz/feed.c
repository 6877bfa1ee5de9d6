#include "tests/fuzz/feed.h"

#include <locale.h>
#include <stdlib.h>
#include <string.h>

#include "backend/util/text.h"
#include "tests/unit/bench_site.h"
#include "tui/commands/lines.h"

/* Does with each notice what `watch` and the Traffic pane would. */
static void render(void *site, const struct notice *notice)
{
	struct meaning meaning = { .fields = cJSON_CreateObject() };
	cJSON *line = line_notice(site, notice);

	if (notice->type == NOTICE_FRAME)
		frame_describe(notice->frame, &meaning);
	buffer_clear(&meaning.text);
	if (line)
		line_format(&meaning.text, line);
	if (text_has_control(buffer_text(&meaning.text)))
		abort();
	buffer_free(&meaning.text);
	cJSON_Delete(meaning.fields);
	cJSON_Delete(line);
}

static void feed_part(struct link *link, const uint8_t *data, size_t size)
{
	bool sent = size && *data == '>';
	const uint8_t *space = memchr(data += sent, ' ', size -= sent);

	if (link_is_broker(link) && space) {
		char *topic = xstrndup((const char *)data, space - data);

		/* A broker passes on no other topics. */
		if (utf8_valid(topic, strlen(topic)) && !strpbrk(topic, "+#"))
			(sent ? bench_sent : bench_receive)(link, topic, space + 1,
							    data + size - space - 1);
		free(topic);
	} else if (link->driver && (sent || !link->driver->split)) {
		(sent ? bench_sent : bench_receive)(link, NULL, data, size);
	} else if (link->driver) {
		link_bytes(link, data, size);
	}
}

int feed_link(const char *url, const uint8_t *data, size_t size)
{
	struct link *link = bench_open(url);
	struct buffer summary = { 0 };

	setlocale(LC_CTYPE, "C.UTF-8");
	site_listen(link->site, ~0U, render, link->site);
	while (size) {
		const uint8_t *end = memchr(data, '\f', size);
		size_t length = end ? (size_t)(end - data) : size;

		feed_part(link, data, length);
		loop_advance(link->site->loop, 400);
		data += length + !!end;
		size -= length + !!end;
	}
	LIST_EACH (&link->site->devices, struct device, device)
		device_summary(device, &summary);
	loop_advance(link->site->loop, HOUR);
	buffer_free(&summary);
	bench_close(link);
	return 0;
}
