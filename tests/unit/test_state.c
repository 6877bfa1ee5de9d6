/* A replay that starts from a state goes on exactly as one that has played from the start. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "backend/monitor/rule.h"
#include "backend/store/playback.h"
#include "backend/store/replay.h"
#include "tests/unit/bench_site.h"
#include "tests/unit/unit.h"

#define complain(...) (print_error(__VA_ARGS__), assert_true(false))

struct copy {
	struct playback playback;
	struct rules *rules;
};

static struct copy copy_new(void)
{
	struct site *site = site_new(loop_new_virtual(0));

	site->replaying = true;
	return (struct copy){ .playback.site = site };
}

static void copy_free(struct copy *copy)
{
	rules_stop(copy->rules);
	site_free(copy->playback.site);
	playback_free(&copy->playback);
}

static void feed(struct copy *copy, const char *text)
{
	struct error err;

	for (const char *end; (end = strchr(text, '\n')); text = end + 1) {
		if (!playback_line(&copy->playback, text, (size_t)(end - text), &err))
			complain("%s in %.*s", err.text, (int)(end - text), text);
		if (!copy->rules && copy->playback.site->rules.count)
			copy->rules = rules_start(copy->playback.site);
	}
}

static char *state_of(struct site *site, const struct list *only)
{
	struct capture_writer writer = { .site = site, .only = only };

	capture_begin_now(&writer);
	char *text = buffer_take(&writer.out);

	capture_writer_free(&writer);
	return text;
}

static void follow(void *writer, const struct notice *notice)
{
	capture_add_notice(writer, notice);
}

/* Restores the state after `frames` frames of the fixture, and plays the rest on both. */
static bool compare_from(uint64_t frames)
{
	FILE *file = fopen("tests/fixtures/v1/capture.jsonl", "r");
	struct copy whole = copy_new(), late = copy_new();
	struct site *site = whole.playback.site;
	struct capture_writer writer = { .site = site };
	char *line = NULL;
	size_t size = 0;

	assert_non_null(file);
	while (getline(&line, &size, file) > 0) {
		feed(&whole, line);
		if (!writer.part && site->frame_count >= frames && capture_may_part(site, NULL)) {
			capture_begin_now(&writer);
			site_listen(site, CAPTURE_NOTICES, follow, &writer);
		}
	}
	bool begun = writer.part;

	if (begun) {
		capture_add_mark(&writer);
		feed(&late, buffer_text(&writer.out));
		char *expected = state_of(site, NULL), *found = state_of(late.playback.site, NULL);
		size_t same = 0;

		while (expected[same] && expected[same] == found[same])
			same++;
		if (expected[same] != found[same])
			complain("from frame %d:\n%.200s\n%.200s", (int)frames,
				 expected + same - 80, found + same - 80);
		free(expected);
		free(found);
	}
	copy_free(&whole);
	copy_free(&late);
	capture_writer_free(&writer);
	free(line);
	fclose(file);
	return begun;
}

TEST(every_driver_goes_on_from_a_state_as_from_the_start)
{
	uint64_t frames = 1;

	while (compare_from(frames))
		frames += 7;
	assert_true(frames > 30);
}

static void report_level(struct link *link, const char *device, int tenths)
{
	char *topic = xformat("/sys/P/%s/telemetry/real_time_data", device);
	char *payload = xformat("{\"deviceId\":\"%s\",\"data\":{\"CurrentLiquidLevel\":%d}}",
				device, tenths);

	bench_publish(link, topic, payload);
	free(topic);
	free(payload);
}

TEST(values_age_and_delays_run_on_from_where_they_were)
{
	struct copy first = copy_new(), late = copy_new();

	feed(&first,
	     "{\"type\":\"capture\",\"version\":1,\"time\":\"2026-03-01T07:30:00Z\"}\n"
	     "{\"type\":\"link\",\"time\":\"2026-03-01T07:30:00Z\",\"link\":1,\"url\":\"mqtt://192.0.2.1\"}\n"
	     "{\"type\":\"rule\",\"time\":\"2026-03-01T07:30:00Z\",\"name\":\"high\","
	     "\"point\":\"CurrentLiquidLevel\",\"above\":8.5,\"delay\":60}\n");
	struct link *link = first.playback.site->links.items[0];

	link_set_state(link, LINK_UP, NULL);
	report_level(link, "1", 91);
	loop_advance(link->site->loop, 45 * SECOND);
	char *text = state_of(link->site, NULL);

	feed(&late, text);
	struct device *pump = late.playback.site->devices.items[0];
	const struct point *level = point_good(pump, "CurrentLiquidLevel");

	assert_true(level->value.number == 9.1);
	assert_int_equal(point_age(level), 45 * SECOND);
	loop_advance(pump->site->loop, 15 * SECOND - 1);
	assert_false(bench_alarm(pump, "high"));
	loop_advance(pump->site->loop, 1);
	assert_true(bench_alarm(pump, "high"));
	loop_advance(pump->site->loop, 14 * MINUTE);
	assert_int_equal(level->quality, QUALITY_STALE);
	free(text);
	copy_free(&first);
	copy_free(&late);
}

TEST(state_of_some_devices_holds_no_other)
{
	struct link *link = bench_open("mqtt://192.0.2.1");
	struct list only = { 0 };

	report_level(link, "wanted", 10);
	report_level(link, "other", 20);
	list_add(&only, link->site->devices.items[0]);
	char *text = state_of(link->site, &only);

	assert_non_null(strstr(text, "pump:P/wanted"));
	assert_null(strstr(text, "other\""));
	free(text);
	list_free(&only, NULL);
	bench_close(link);
}

/* A report each second, whose level is the second's last two digits. The first has the only
 * voltage. */
static void write_long_capture(int fd, int seconds)
{
	struct link *link = bench_open("mqtt://192.0.2.1");
	struct capture_writer writer = { .site = link->site };

	capture_begin_now(&writer);
	site_listen(link->site, CAPTURE_NOTICES, follow, &writer);
	bench_publish(link, "/sys/P/1/telemetry/real_time_data", "{\"data\":{\"Ua\":2201}}");
	for (int second = 0; second < seconds; second++) {
		report_level(link, "1", second % 100);
		loop_advance(link->site->loop, SECOND);
	}
	assert_int_equal(write(fd, writer.out.data, writer.out.length), writer.out.length);
	bench_close(link);
	capture_writer_free(&writer);
}

TEST(seeking_back_goes_on_from_a_state_near_by)
{
	char path[] = "/tmp/fieldcon-seek-XXXXXX";
	int fd = mkstemp(path);
	struct site *site = site_new(NULL);

	write_long_capture(fd, 12000);
	struct replay *replay = replay_open(site, path, NULL, NULL, NULL);

	unlink(path);
	close(fd);
	replay_prepare(replay);
	replay_keep_bookmarks(replay);
	while (replay_advance(replay, FOREVER))
		;
	uint64_t played = site->frame_count;

	assert_true(replay_rewind(replay, 11042 * SECOND, NULL));
	while (replay_advance(replay, 11042 * SECOND))
		;
	assert_in_range(site->frame_count - played, 1, 6000);
	assert_int_equal(loop_wall(site->loop), BENCH_WALL + 11042 * SECOND);
	assert_true(point_good(site->devices.items[0], "CurrentLiquidLevel")->value.number == 4.2);
	assert_int_equal(point_age(point_find(site->devices.items[0], "Ua")), 11042 * SECOND);
	replay_close(replay);
	site_free(site);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_driver_goes_on_from_a_state_as_from_the_start),
		cmocka_unit_test(values_age_and_delays_run_on_from_where_they_were),
		cmocka_unit_test(seeking_back_goes_on_from_a_state_near_by),
		cmocka_unit_test(state_of_some_devices_holds_no_other),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
