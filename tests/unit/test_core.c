#include "tests/unit/unit.h"

#include <stdlib.h>
#include <string.h>

#include "backend/core/filters.h"
#include "backend/loop/task.h"
#include "backend/util/limits.h"
#include "tests/unit/bench_site.h"

/* A device that says "KEY" and nothing more, so that only the core is under test. */
static const struct point_def points[] = {
	{ .name = "level" },
	{ .name = "door", .flags = POINT_ON_CHANGE },
	{ 0 },
};
static const struct kind probe_kind = { .name = "probe", .id_form = "probe:ID", .points = points };

static void topics(struct link *link UNUSED, const char *pattern UNUSED, struct list *filters)
{
	list_add(filters, xstrdup("probe/+"));
	list_add(filters, xstrdup("probe/1"));
}

static bool claim(struct frame *frame, struct buffer *masked UNUSED)
{
	if (strncmp(frame->topic, "probe/", 6))
		return false;
	frame->device = device_open(frame->link, "probe:%s", frame->topic + 6);
	frame->role = FRAME_REPORT;
	return true;
}

static void receive(const struct frame *frame)
{
	if (frame->device)
		point_update(frame->device, value_number(frame->retained), "%s", frame->data);
}

static const struct driver probe_driver = {
	.name = "probe",
	.kinds = (const struct kind *const[]){ &probe_kind, NULL },
	.topics = topics,
	.claim = claim,
	.receive = receive,
};
REGISTER(drivers, probe_driver);

static struct link *link;
static struct device *device;

static int open_bench(void **state UNUSED)
{
	link = bench_open("mqtt://127.0.0.1");
	bench_publish(link, "probe/1", "level");
	bench_publish(link, "probe/1", "door");
	device = device_find(link, "probe:1");
	return 0;
}

static int close_bench(void **state UNUSED)
{
	bench_close(link);
	return 0;
}

static enum quality quality_after(int64_t ms, const char *name)
{
	loop_advance(link->site->loop, ms);
	return point_find(device, name)->quality;
}

TEST(with_no_known_period_a_value_is_stale_after_15_minutes)
{
	assert_int_equal(quality_after(15 * MINUTE - 1, "level"), QUALITY_GOOD);
	assert_int_equal(quality_after(1, "level"), QUALITY_STALE);
	assert_int_equal(device_health(device), HEALTH_SILENT);
}

TEST(a_value_is_stale_after_about_three_periods)
{
	device_set_period(device, 10 * SECOND);
	assert_int_equal(quality_after(29 * SECOND, "level"), QUALITY_GOOD);
	assert_int_equal(quality_after(3 * SECOND, "level"), QUALITY_STALE);
}

TEST(a_value_sent_on_change_is_as_fresh_as_its_device)
{
	loop_advance(link->site->loop, 10 * MINUTE);
	bench_publish(link, "probe/1", "level");
	assert_int_equal(quality_after(10 * MINUTE, "door"), QUALITY_GOOD);
	assert_int_equal(quality_after(5 * MINUTE, "door"), QUALITY_STALE);
	bench_publish(link, "probe/1", "level");
	assert_int_equal(quality_after(0, "door"), QUALITY_STALE);
	bench_publish(link, "probe/1", "door");
	assert_int_equal(quality_after(0, "door"), QUALITY_GOOD);
}

TEST(after_a_break_nothing_is_good_until_it_is_received_again)
{
	link_set_state(link, LINK_DOWN, "gone");
	assert_int_equal(quality_after(0, "door"), QUALITY_OFFLINE);
	link_set_state(link, LINK_UP, NULL);
	bench_publish(link, "probe/1", "level");
	assert_int_equal(quality_after(0, "level"), QUALITY_GOOD);
	assert_int_equal(quality_after(0, "door"), QUALITY_STALE);
}

TEST(a_step_of_the_wall_clock_changes_no_age)
{
	loop_set_wall(link->site->loop, BENCH_WALL + DAY);
	assert_int_equal(quality_after(SECOND, "level"), QUALITY_GOOD);
	loop_set_wall(link->site->loop, BENCH_WALL - DAY);
	assert_int_equal(quality_after(15 * MINUTE, "level"), QUALITY_STALE);
	assert_int_equal(point_age(point_find(device, "level")), 15 * MINUTE + SECOND);
}

TEST(a_retained_value_is_not_good_and_replaces_no_live_one)
{
	link_message(link, "probe/1", "level", 5, true);
	link_message(link, "probe/2", "level", 5, true);
	assert_true(point_good(device, "level")->value.number == 0);
	device = device_find(link, "probe:2");
	assert_int_equal(quality_after(0, "level"), QUALITY_RETAINED);
	assert_int_equal(device_health(device), HEALTH_WAITING);
}

TEST(an_oversized_payload_is_counted_and_changes_nothing)
{
	char *payload = xcalloc(1, LIMIT_PAYLOAD + 2);

	memset(payload, 'x', LIMIT_PAYLOAD + 1);
	link_message(link, "probe/1", payload, LIMIT_PAYLOAD + 1, false);
	assert_int_equal(device->malformed, 1);
	assert_int_equal(device->points.count, 2);
	free(payload);
}

TEST(devices_and_points_are_bounded)
{
	for (int i = 0; i < LIMIT_DEVICES + 10; i++)
		device_open(link, "probe:%d", i);
	assert_int_equal(link->site->devices.count, LIMIT_DEVICES);
	assert_int_equal(bench_findings(link->device, "limit"), 10);
	for (int i = 0; i < LIMIT_DEVICE_POINTS; i++)
		point_update(device, value_number(i), "p%d", i);
	assert_int_equal(device->points.count, LIMIT_DEVICE_POINTS);
	assert_int_equal(bench_findings(device, "limit"), 2);
	assert_true(point_good(device, "p19997")->value.number == 19997);
}

TEST(no_filter_overlaps_another)
{
	struct list filters = { 0 };
	int probes = 0;

	link_filters(link, &filters);
	LIST_EACH (&filters, char, filter)
		probes += !strncmp(filter, "probe/", 6);
	assert_int_equal(probes, 1);
	list_free(&filters, free);
	assert_false(link_subscribe(link, "a/#/b", NULL));
	assert_true(link_subscribe(link, "#", NULL));
	link_filters(link, &filters);
	assert_int_equal(filters.count, 1);
	list_free(&filters, free);
}

TEST(a_refused_filter_gives_way_to_those_within_it)
{
	struct list filters = { 0 };

	assert_true(link_subscribe(link, "#", NULL));
	list_add(&link->hearing.refused, xstrdup("#"));
	list_add(&link->hearing.refused, xstrdup("probe/+"));
	link_filters(link, &filters);
	assert_true(filters_have(&filters, "probe/1"));
	assert_false(filters_have(&filters, "probe/+") || filters_have(&filters, "#"));
	list_free(&filters, free);
}

TEST(filters_overlap_as_the_mqtt_standard_matches_topics)
{
	assert_true(filters_overlap("a/+/c", "+/b/#"));
	assert_true(filters_overlap("a", "a/#") && filter_covers("a/#", "a"));
	assert_true(filters_overlap("+/+", "/a"));
	assert_false(filters_overlap("a/+", "a/b/c") || filters_overlap("a/b/#", "a/c/#"));
	assert_false(filters_overlap("#", "$SYS/#") || filter_covers("+/x", "$SYS/x"));
}

static char order[8];

static void mark(void *letter)
{
	order[strlen(order)] = *(char *)letter;
}

static void sleeper(void *context UNUSED)
{
	task_wait(15);
	mark("t");
}

TEST(timers_and_tasks_run_in_the_order_of_their_times)
{
	struct loop *loop = link->site->loop;
	struct timer timers[4] = { 0 };

	timer_start(&timers[0], loop, 30, mark, "c");
	timer_start(&timers[1], loop, 10, mark, "a");
	timer_start(&timers[2], loop, 5, mark, "x");
	timer_start(&timers[3], loop, 10, mark, "b");
	timer_stop(&timers[2]);
	task_start(loop, sleeper, NULL);
	loop_advance(loop, 30);
	assert_string_equal(order, "abtc");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(
			with_no_known_period_a_value_is_stale_after_15_minutes, open_bench,
			close_bench),
		cmocka_unit_test_setup_teardown(a_value_is_stale_after_about_three_periods,
						open_bench, close_bench),
		cmocka_unit_test_setup_teardown(a_value_sent_on_change_is_as_fresh_as_its_device,
						open_bench, close_bench),
		cmocka_unit_test_setup_teardown(
			after_a_break_nothing_is_good_until_it_is_received_again, open_bench,
			close_bench),
		cmocka_unit_test_setup_teardown(a_step_of_the_wall_clock_changes_no_age, open_bench,
						close_bench),
		cmocka_unit_test_setup_teardown(
			a_retained_value_is_not_good_and_replaces_no_live_one, open_bench,
			close_bench),
		cmocka_unit_test_setup_teardown(an_oversized_payload_is_counted_and_changes_nothing,
						open_bench, close_bench),
		cmocka_unit_test_setup_teardown(devices_and_points_are_bounded, open_bench,
						close_bench),
		cmocka_unit_test_setup_teardown(no_filter_overlaps_another, open_bench,
						close_bench),
		cmocka_unit_test_setup_teardown(a_refused_filter_gives_way_to_those_within_it,
						open_bench, close_bench),
		cmocka_unit_test(filters_overlap_as_the_mqtt_standard_matches_topics),
		cmocka_unit_test_setup_teardown(timers_and_tasks_run_in_the_order_of_their_times,
						open_bench, close_bench),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
