/* The trend store and the traffic ring. */
#include "tests/unit/unit.h"

#include <stdlib.h>
#include <string.h>

#include "backend/monitor/traffic.h"
#include "backend/monitor/trend_past.h"
#include "tests/unit/bench_site.h"

static struct link *broker;
static struct loop *loop;

static int open_site(void **state UNUSED)
{
	broker = bench_open("mqtt://192.0.2.20?stale_after=60");
	loop = broker->site->loop;
	trends_start(broker->site);
	traffic_start(broker->site);
	return 0;
}

static int close_site(void **state UNUSED)
{
	traffic_stop(broker->site);
	trends_stop(broker->site);
	bench_close(broker);
	return 0;
}

static struct point *level(int pump, double metres)
{
	struct device *device = device_open(broker, "pump:P/%d", pump);

	device_heard(device);
	point_update(device, value_number(metres), "CurrentLiquidLevel");
	return point_find(device, "CurrentLiquidLevel");
}

static size_t count_spans(const struct point *point)
{
	struct trend_span span;
	size_t count = 0;

	while (trend_span(point, count, &span))
		count++;
	return count;
}

TEST(value_holds_until_the_next_and_nothing_comes_before_the_first)
{
	struct trend_bucket buckets[4];
	int64_t start = loop_now(loop);
	struct point *point = level(1, 2);

	loop_advance(loop, 20 * SECOND);
	level(1, 5);
	loop_advance(loop, 10 * SECOND);
	assert_true(trend_fill(point, start - 10 * SECOND, loop_now(loop), buckets, 4));
	assert_false(buckets[0].filled);
	assert_true(buckets[1].min == 2 && buckets[2].max == 2);
	assert_true(buckets[3].min == 5 && buckets[3].last == 5);
	assert_false(trend_fill(NULL, start, start + 1, buckets, 4));
}

TEST(silence_is_a_gap_from_the_last_sample)
{
	struct trend_bucket buckets[10];
	struct point *point = level(1, 2);

	loop_advance(loop, 5 * MINUTE);
	level(1, 2);
	trend_recent(point, HOUR, buckets, COUNT(buckets));
	for (size_t i = 0; i < COUNT(buckets); i++)
		assert_int_equal(buckets[i].filled, i == 0 || i == 9);
}

TEST(thinning_keeps_peaks_and_gaps_in_their_places)
{
	struct trend_bucket buckets[100];
	int64_t start = loop_now(loop);
	struct point *point = NULL;

	for (int second = 0; second < 100000; second++) {
		if (second < 40000 || second >= 43000)
			point = level(1, second == 10500 ? 99 : second == 70500 ? -99 : second % 7);
		loop_advance(loop, SECOND);
	}
	assert_in_range(count_spans(point), 1000, 2049);
	trend_fill(point, start, loop_now(loop), buckets, COUNT(buckets));
	assert_true(buckets[10].max == 99 && buckets[70].min == -99);
	assert_true(buckets[5].max == 6 && buckets[15].max == 6 && buckets[75].min == 0);
	for (size_t i = 0; i < COUNT(buckets); i++)
		assert_int_equal(buckets[i].filled, i < 40 || i >= 43);
}

TEST(many_points_share_one_budget_and_a_focused_one_keeps_more)
{
	struct trend_bucket bucket;
	int64_t start = loop_now(loop);
	struct point *focused = level(0, 0);
	struct point *plain = level(1, 99);

	trend_focus(focused);
	for (int round = 0; round < 150; round++) {
		loop_advance(loop, 10 * SECOND);
		for (int pump = 0; pump < 6000; pump++)
			level(pump, round % 10 + 1);
	}
	assert_in_range(trends_memory(broker->site), TREND_BUDGET / 2, TREND_BUDGET);
	assert_int_equal(count_spans(focused), 151);
	assert_true(count_spans(plain) < 100);
	trend_fill(plain, start, loop_now(loop), &bucket, 1);
	assert_true(bucket.max == 99);
}

TEST(history_of_nothing_but_gaps_stays_bounded_and_keeps_its_peak)
{
	struct trend_bucket bucket;
	int64_t start = loop_now(loop);
	struct point *point = NULL;

	for (int round = 0; round < 6000; round++) {
		point = level(1, round == 17 ? 99 : 1);
		loop_advance(loop, 2 * MINUTE);
	}
	assert_in_range(count_spans(point), 1000, 2049);
	trend_fill(point, start, loop_now(loop), &bucket, 1);
	assert_true(bucket.max == 99);
	assert_false(trend_fill(point, start + 10 * SECOND, start + 20 * SECOND, &bucket, 1));
}

TEST(rewind_drops_both_histories)
{
	struct point *point = level(1, 2);
	struct list entries = { 0 };

	bench_publish(broker, "odd", "x");
	site_rewind(broker->site);
	traffic_list(broker->site, &entries);
	assert_int_equal(count_spans(point), 0);
	assert_int_equal(entries.count, 0);
}

static size_t length_of(uint64_t serial, size_t longest)
{
	return serial * 7919 % longest;
}

static size_t flood_and_check(size_t frames, size_t longest)
{
	char *payload = xcalloc(1, longest + 1);
	struct list entries = { 0 };

	for (uint64_t serial = 1; serial <= frames; serial++) {
		memset(payload, 'a' + serial % 26, length_of(serial, longest));
		payload[length_of(serial, longest)] = '\0';
		bench_publish(broker, "odd/topic", payload);
	}
	traffic_list(broker->site, &entries);

	size_t kept = entries.count;
	uint64_t serial = frames - kept;

	LIST_EACH (&entries, const struct traffic_entry, entry) {
		const char letter[] = { (char)('a' + ++serial % 26), '\0' };

		assert_int_equal(entry->frame.serial, serial);
		assert_string_equal(entry->frame.topic, "odd/topic");
		assert_int_equal(entry->frame.length, length_of(serial, longest));
		assert_int_equal(strspn((const char *)entry->frame.data, letter),
				 entry->frame.length);
	}
	list_free(&entries, NULL);
	free(payload);
	return kept;
}

TEST(ring_keeps_the_newest_small_frames_by_count)
{
	assert_int_equal(flood_and_check(3 * TRAFFIC_ENTRIES, 100), TRAFFIC_ENTRIES);
}

TEST(ring_keeps_the_newest_large_frames_by_size)
{
	assert_in_range(flood_and_check(500, 100003), 60, 110);
}

TEST(finding_stays_with_its_frame_also_in_a_copy)
{
	struct list entries = { 0 };

	bench_publish(broker, "/sys/P/1/telemetry/real_time_data", "{broken");
	bench_publish(broker, "odd", "fine");
	traffic_list(broker->site, &entries);
	assert_null(((struct traffic_entry *)entries.items[1])->notes);

	struct traffic_entry *copy = traffic_entry_copy(entries.items[0]);

	traffic_stop(broker->site);
	assert_ptr_equal(copy->notes->def, &finding_malformed);
	assert_string_equal(copy->notes->text,
			    ((struct finding *)broker->site->findings.items[0])->text);
	assert_string_equal((const char *)copy->frame.data, "{broken");
	traffic_entry_free(copy);
	list_free(&entries, NULL);
}

static void recorded(struct trend_past *past, int64_t from, int64_t to, double value)
{
	trend_past_add(past, (struct trend_span){ .start = BENCH_WALL + from * SECOND,
						  .end = BENCH_WALL + to * SECOND,
						  .min = value,
						  .max = value,
						  .last = value,
						  .mean = value });
}

TEST(a_record_goes_on_in_memory_and_the_mean_is_over_the_time_with_a_value)
{
	struct trend_past past = { .to = BENCH_WALL + 10 * SECOND };
	int64_t start = loop_now(loop);
	struct trend_line line = { loop, level(1, 6), &past };
	struct trend_bucket buckets[8];
	bool rough;

	recorded(&past, -60, -50, 1);
	recorded(&past, -50, -30, 4);
	recorded(&past, 0, 10, 6);
	loop_advance(loop, 20 * SECOND);
	assert_true(trend_line_fill(&line, start - 60 * SECOND, loop_now(loop), buckets, 8));
	assert_true(buckets[0].min == 1 && buckets[2].max == 4);
	assert_false(buckets[4].filled || buckets[5].filled);
	assert_true(buckets[6].last == 6 && buckets[7].filled && buckets[7].last == 6);
	/* (10 s * 1 + 20 s * 4 + 20 s * 6) / 50 s */
	assert_float_equal(trend_line_mean(&line, start - HOUR, loop_now(loop), &rough), 4.2,
			   0.001);
	assert_false(rough);
	assert_float_equal(trend_line_mean(&line, start - 55 * SECOND, start - 45 * SECOND, &rough),
			   2.5, 0.001);
	trend_past_free(&past);
}

TEST(a_long_record_takes_few_spans_and_keeps_its_peak_and_its_mean)
{
	struct trend_past past = { .to = BENCH_WALL, .step = 100 * SECOND };
	struct trend_line line = { loop, NULL, &past };
	struct trend_bucket whole;
	bool rough;

	for (int at = -10000; at < 0; at++)
		recorded(&past, at, at + 1, at == -777 ? 10001 : 1);
	assert_int_equal(past.count, 100);
	trend_line_fill(&line, loop_now(loop) - DAY, loop_now(loop), &whole, 1);
	assert_true(whole.min == 1 && whole.max == 10001);
	assert_float_equal(trend_line_mean(&line, loop_now(loop) - DAY, loop_now(loop), &rough), 2,
			   0.001);
	trend_past_free(&past);
}

#define ON_SITE(name) cmocka_unit_test_setup_teardown(name, open_site, close_site)

int main(void)
{
	const struct CMUnitTest tests[] = {
		ON_SITE(value_holds_until_the_next_and_nothing_comes_before_the_first),
		ON_SITE(silence_is_a_gap_from_the_last_sample),
		ON_SITE(thinning_keeps_peaks_and_gaps_in_their_places),
		ON_SITE(many_points_share_one_budget_and_a_focused_one_keeps_more),
		ON_SITE(history_of_nothing_but_gaps_stays_bounded_and_keeps_its_peak),
		ON_SITE(a_record_goes_on_in_memory_and_the_mean_is_over_the_time_with_a_value),
		ON_SITE(a_long_record_takes_few_spans_and_keeps_its_peak_and_its_mean),
		ON_SITE(rewind_drops_both_histories),
		ON_SITE(ring_keeps_the_newest_small_frames_by_count),
		ON_SITE(ring_keeps_the_newest_large_frames_by_size),
		ON_SITE(finding_stays_with_its_frame_also_in_a_copy),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
