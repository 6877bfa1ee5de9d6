/*
 * Reads arbitrary bytes as a black box: as the lines of a segment and of its index, behind good
 * openings so that most inputs get further, and as the raw files of a second segment.
 */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#include <zstd.h>

#include "backend/monitor/trend.h"
#include "backend/store/past.h"
#include "backend/store/segment.h"
#include "tests/unit/bench_site.h"

#define LINE(type, rest) \
	"{\"type\":\"" type "\",\"time\":\"2026-03-01T07:30:00.000Z\",\"at\":0," rest "}\n"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const char opening[] = LINE("capture", "\"version\":2")
	LINE("link", "\"link\":1,\"url\":\"mqtt://192.0.2.1:1883\"")
		LINE("link", "\"link\":2,\"url\":\"relay://192.0.2.2\"")
			LINE("rule", "\"name\":\"high\",\"point\":\"Ua\",\"above\":1,\"delay\":1")
				LINE("state", "\"link\":1,\"state\":\"up\"")
					LINE("state", "\"link\":2,\"state\":\"up\"");

/* With `first`, it is packed, behind those lines. */
static void plant(struct list *paths, char *path, const char *first, const uint8_t *data,
		  size_t size)
{
	FILE *file = fopen(path, "w");
	struct buffer text = { 0 };

	if (!file)
		abort();
	buffer_add_text(&text, first ? first : "");
	buffer_add(&text, data, size);
	char *packed = xcalloc(1, ZSTD_compressBound(text.length));

	if (first)
		fwrite(packed, 1,
		       ZSTD_compress(packed, ZSTD_compressBound(text.length), text.data,
				     text.length, 1),
		       file);
	else
		fwrite(text.data, 1, text.length, file);
	fclose(file);
	free(packed);
	buffer_free(&text);
	list_add(paths, path);
}

static void word_event(void *context UNUSED, struct timeline_event *event)
{
	struct buffer text = { 0 };

	timeline_event_word(&text, event);
	buffer_free(&text);
	free(event);
}

static void check_span(void *context UNUSED, const struct past_span *span)
{
	if (span->from > span->to)
		abort();
}

static void read_all(struct past *past)
{
	struct link *link = bench_open("mqtt://192.0.2.1:1883");
	struct past_player *player = past_player_new(past);
	struct site *site = past_player_site(player);
	struct buffer text = { 0 };

	trends_start(site);
	past_events(past, 0, 0, word_event, NULL, NULL);
	past_trend(past, device_open(link, "pump:P/1"), "Ua", 0, 0, MINUTE, check_span, NULL, NULL);
	past_player_seek(player, BENCH_WALL + MINUTE, 0, NULL);
	LIST_EACH (&site->devices, struct device, device)
		device_summary(device, &text);
	past_player_play(player, FOREVER, NULL);
	past_player_seek(player, BENCH_WALL, 0, NULL);
	trends_stop(site);
	past_player_free(player);
	buffer_free(&text);
	bench_close(link);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const struct segment first = { 1, BENCH_WALL, BENCH_WALL + HOUR, true };
	static const struct segment second = { 2, BENCH_WALL + HOUR };
	char folder[] = "/tmp/fieldcon-fuzz-XXXXXX";
	struct list paths = { 0 };

	if (!mkdtemp(folder))
		abort();
	plant(&paths, segment_path(folder, &first), opening, data, size);
	plant(&paths, segment_index_path(folder, &first), "{\"type\":\"index\",\"version\":1}\n",
	      data, size);
	plant(&paths, segment_path(folder, &second), NULL, data, size);
	plant(&paths, segment_index_path(folder, &second), NULL, data, size);
	struct past *past = past_open(folder, NULL, NULL, NULL);

	read_all(past);
	past_close(past);
	LIST_EACH (&paths, const char, path)
		unlink(path);
	list_free(&paths, free);
	rmdir(folder);
	return 0;
}
