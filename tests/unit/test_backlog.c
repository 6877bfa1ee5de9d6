/* What waited while the process was stopped, or the machine slept. */
#include "tests/unit/unit.h"

#include <string.h>

#include "tests/unit/bench_site.h"

#define REPORT "/sys/P/D/telemetry/real_time_data"

static struct link *link;
static struct loop *loop;

static void open_nothing(struct link *each UNUSED)
{
}

static void close_nothing(struct link *each UNUSED, bool orderly UNUSED)
{
}

static const struct transport no_wire = { .open = open_nothing, .close = close_nothing };

static void open_bench(const char *url)
{
	link = bench_open(url);
	loop = link->site->loop;
	link->transport = &no_wire;
	link->attached = true;
}

static int close_bench(void **state UNUSED)
{
	bench_close(link);
	return 0;
}

static struct point *report(void)
{
	static const char text[] = "{\"data\":{\"Ua\":2200}}";

	link_message(link, REPORT, text, strlen(text), false);
	return point_find(device_find(link, "pump:P/D"), "Ua");
}

TEST(a_value_that_waited_is_as_old_as_the_absence)
{
	open_bench("mqtt://127.0.0.1?stale_after=30");
	report();
	loop_skip(loop, 20 * SECOND, false);
	assert_int_equal(point_age(report()), 20 * SECOND);
	assert_int_equal(report()->quality, QUALITY_GOOD);
	loop_advance(loop, 10 * SECOND);
	struct point *point = point_find(device_find(link, "pump:P/D"), "Ua");

	assert_int_equal(point->quality, QUALITY_STALE);
	assert_int_equal(bench_findings(point->device, "stopped-reporting"), 0);
	assert_int_equal(point_age(report()), 0);
	assert_int_equal(point->quality, QUALITY_GOOD);
	assert_int_equal(link->state, LINK_UP);
}

TEST(bytes_that_waited_past_the_limit_are_stale_at_once)
{
	static const uint8_t outputs[] = { 1, 0, 0, 1, 5, 0, 0x1F, 0x10, 0x0F, 0, 0, 0 };

	open_bench("relay://127.0.0.1");
	loop_skip(loop, MINUTE, false);
	link_bytes(link, outputs, sizeof outputs);
	assert_int_equal(point_find(link->device, "out.1")->quality, QUALITY_STALE);
	loop_advance(loop, 0);
	assert_int_equal(device_health(link->device), HEALTH_SILENT);
	link_bytes(link, outputs, sizeof outputs);
	assert_non_null(point_good(link->device, "out.1"));
}

TEST(after_a_sleep_the_old_connection_brings_nothing_current)
{
	open_bench("mqtt://127.0.0.1");
	loop_skip(loop, HOUR, true);
	loop_advance(loop, 3 * SECOND);
	assert_int_equal(report()->quality, QUALITY_STALE);
	loop_advance(loop, SECOND);
	assert_int_equal(link->state, LINK_CONNECTING);
	link_set_state(link, LINK_UP, NULL);
	assert_int_equal(report()->quality, QUALITY_GOOD);
}

TEST(a_socket_that_filled_up_is_read_and_then_given_up)
{
	open_bench("mqtt://127.0.0.1");
	loop_skip(loop, HOUR, false);
	for (int i = 0; i < 5000; i++)
		report();
	loop_advance(loop, 10);
	assert_int_equal(report()->quality, QUALITY_STALE);
	loop_advance(loop, 200);
	assert_int_equal(link->state, LINK_DOWN);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_teardown(a_value_that_waited_is_as_old_as_the_absence,
					  close_bench),
		cmocka_unit_test_teardown(bytes_that_waited_past_the_limit_are_stale_at_once,
					  close_bench),
		cmocka_unit_test_teardown(after_a_sleep_the_old_connection_brings_nothing_current,
					  close_bench),
		cmocka_unit_test_teardown(a_socket_that_filled_up_is_read_and_then_given_up,
					  close_bench),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
