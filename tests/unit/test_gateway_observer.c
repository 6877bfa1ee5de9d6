#include "tests/unit/unit.h"

#include <stdlib.h>
#include <string.h>

#include "backend/drivers/gateway/door.h"
#include "backend/drivers/gateway/robot.h"
#include "backend/site/options.h"
#include "tests/unit/bench_site.h"

static struct link *broker;

static int open_bench(UNUSED void **state)
{
	broker = bench_open("mqtt://127.0.0.1");
	return 0;
}

static int close_bench(UNUSED void **state)
{
	bench_close(broker);
	return 0;
}

static void report(int channel, const char *data)
{
	char *topic = xformat("EC_GW/C2S/C%d/GW", channel);
	char *payload = xformat("{\"DEVICE_ID\":\"5001\",\"ID\":\"5\",\"DATA\":%s}", data);

	bench_publish(broker, topic, payload);
	free(topic);
	free(payload);
}

static void robot_says(int did, const char *data)
{
	char *payload = xformat("{\"DEVICE_ID\":\"5001\",\"ID\":\"5\",\"DID\":\"%d\",\"DATA\":%s}",
				did, data);

	bench_publish(broker, "EC_GW/C2S/C8/robot", payload);
	free(payload);
}

static struct device *device(const char *id)
{
	struct device *found = device_find(broker, id);

	assert_non_null(found);
	return found;
}

static struct point *point(const char *id, const char *name)
{
	struct point *found = point_find(device(id), name);

	assert_non_null(found);
	return found;
}

static void advance(int64_t ms)
{
	loop_advance(broker->site->loop, ms);
}

#define TABLE \
	"[{\"id\":\"4\",\"did\":\"16400\",\"position\":\"2;进线\"}," \
	"{\"ID\":5,\"DID\":16600,\"ID_ORDER\":3,\"POSITION\":\"1;开关室门\"}]"

TEST(a_status_becomes_the_quality_and_only_a_broken_point_alarms)
{
	report(1, "[[\"1\",\"36.5\",\"0\"],[\"2\",\"54\",\"1\"],\"3;4.5;2\"]");
	assert_int_equal(point("gw:GW", "point.1")->quality, QUALITY_GOOD);
	assert_int_equal(point("gw:GW", "point.2")->quality, QUALITY_STALE);
	assert_int_equal(point("gw:GW", "point.3")->quality, QUALITY_BAD);
	assert_false(bench_alarm(device("gw:GW"), "broken-point.2"));
	assert_true(bench_alarm(device("gw:GW"), "broken-point.3"));
	report(3, "[[\"3\",\"4.6\"]]");
	assert_int_equal(point("gw:GW", "point.2")->quality, QUALITY_STALE);
	assert_int_equal(point("gw:GW", "point.3")->quality, QUALITY_GOOD);
	assert_false(bench_alarm(device("gw:GW"), "broken-point.3"));
	assert_int_equal(broker->site->findings.count, 0);
}

TEST(a_flood_of_broken_points_makes_a_bounded_number_of_alarms)
{
	struct buffer rows = { 0 };

	for (int i = 0; i < 500; i++)
		buffer_printf(&rows, "%c[%d,0,2]", i ? ',' : '[', i);
	buffer_add_byte(&rows, ']');
	report(1, rows.data);
	assert_int_equal(alarm_count(broker->site, NULL), GATEWAY_ALARMS + 1);
	assert_true(bench_alarm(device("gw:GW"), "broken-points"));
	buffer_free(&rows);
}

TEST(a_payload_of_no_known_shape_changes_no_value)
{
	static const char *const shapes[] = { "\"7\"", "[[\"1\"]]", "[[1,[2],0]]", "{\"x\":1}",
					      "[[1,2" };

	report(1, "[[1,36.5,0]]");
	for (size_t i = 0; i < COUNT(shapes); i++)
		report(3, shapes[i]);
	assert_int_equal(bench_findings(device("gw:GW"), "malformed"), COUNT(shapes));
	assert_true(point("gw:GW", "point.1")->value.number == 36.5);
	report(6, "[[1,2,0]]");
	assert_int_equal(bench_findings(device("gw:GW"), "unknown-message"), 1);
	assert_true(point("gw:GW", "point.1")->value.number == 36.5);
}

TEST(zero_is_open_and_only_the_point_table_makes_a_door)
{
	report(3, "[[4,0,0],[5,0,0]]");
	assert_null(device_find(broker, "door:GW/5"));
	advance(20 * SECOND);
	report(0, TABLE);
	assert_null(device_find(broker, "door:GW/4"));
	assert_string_equal(point("door:GW/5", "state")->value.text, "open");
	assert_int_equal(point_age(point("door:GW/5", "state")), 20 * SECOND);
	report(3, "[[5,1]]");
	assert_string_equal(point("door:GW/5", "state")->value.text, "closed");
	report(3, "[[5,-1]]");
	assert_string_equal(point("door:GW/5", "state")->value.text, "unknown");
	report(0, "[{\"id\":5,\"did\":16400}]");
	assert_int_equal(point("door:GW/5", "state")->quality, QUALITY_BAD);
}

TEST(a_door_alarms_only_after_five_minutes_open_at_a_stretch)
{
	report(0, TABLE);
	report(3, "[[5,0]]");
	advance(4 * MINUTE);
	report(3, "[[5,1]]");
	report(3, "[[5,0]]");
	advance(4 * MINUTE);
	report(1, "[[5,0,0]]");
	assert_false(bench_alarm(device("door:GW/5"), "door-left-open"));
	advance(MINUTE);
	assert_true(bench_alarm(device("door:GW/5"), "door-left-open"));
	report(3, "[[5,1]]");
	assert_false(bench_alarm(device("door:GW/5"), "door-left-open"));
}

TEST(a_door_is_as_fresh_as_its_gateway)
{
	report(0, TABLE);
	report(3, "[[5,1]]");
	advance(10 * MINUTE);
	report(3, "[[4,1]]");
	advance(10 * MINUTE);
	assert_int_equal(point("door:GW/5", "state")->quality, QUALITY_GOOD);
	advance(6 * MINUTE);
	assert_int_equal(point("door:GW/5", "state")->quality, QUALITY_STALE);
}

TEST(the_time_in_a_state_does_not_span_a_silence)
{
	report(0, TABLE);
	report(3, "[[5,0]]");
	report(3, "[[5,1]]");
	advance(HOUR);
	report(1, "[[5,1,0]]");

	const struct door *door = device("door:GW/5")->state;

	assert_int_equal(point("door:GW/5", "state")->quality, QUALITY_GOOD);
	assert_int_equal(door->since, loop_now(broker->site->loop));
	assert_false(door->saw_change);
}

TEST(modules_are_online_offline_or_unknown)
{
	report(11, "[[\"5\",\"1.0\",\"1\"],[\"6\",\"0\",\"2\"],[\"7\",\"-1\",\"3\"]]");
	assert_int_equal(point("gw:GW", "online.5")->value.type, VALUE_BOOL);
	assert_true(point("gw:GW", "online.5")->value.number == 1);
	assert_true(point("gw:GW", "online.6")->value.number == 0);
	assert_int_equal(point("gw:GW", "online.7")->value.type, VALUE_NONE);
}

TEST(bulk_data_overwrites_no_point_unless_the_option_says_so)
{
	const char *sample = "[\"1;323\",\"2;323\",\"33;34\"]";

	report(1, "[[1,7,0]]");
	report(4, sample);
	assert_true(point("gw:GW", "point.1")->value.number == 7);
	assert_true(options_set_named(&broker->options, "bulk", "points", NULL, NULL));
	report(4, sample);
	assert_true(point("gw:GW", "point.1")->value.number == 323);
	assert_true(point("gw:GW", "point.33")->value.number == 34);
}

TEST(a_second_device_id_is_a_finding_and_takes_over_only_from_a_quiet_one)
{
	const char *other = "{\"DEVICE_ID\":\"9999\",\"DATA\":[[1,9,0]]}";

	report(1, "[[1,7,0]]");
	bench_publish(broker, "EC_GW/C2S/C3/GW", other);
	assert_int_equal(bench_findings(device("gw:GW"), "identity"), 1);
	assert_true(point("gw:GW", "point.1")->value.number == 7);
	advance(2 * MINUTE);
	bench_publish(broker, "EC_GW/C2S/C3/GW", other);
	assert_string_equal(gateway_device_id(device("gw:GW")), "9999");
}

TEST(a_clock_more_than_a_minute_off_is_a_finding)
{
	for (int minutes = 0; minutes <= 2; minutes += 2) {
		char *payload = xformat("{\"DATA\":[],\"TIME\":\"%s\"}",
					clock_local(BENCH_WALL + minutes * MINUTE).text);

		bench_publish(broker, "EC_GW/C2S/C3/GW", payload);
		assert_int_equal(bench_findings(device("gw:GW"), "clock-drift"), minutes > 0);
		free(payload);
	}
}

TEST(a_place_in_gbk_is_read)
{
	report(0, "[{\"id\":5,\"did\":16600,\"position\":\"1;\xc3\xc5\"}]");
	assert_string_equal(door_listed(device("door:GW/5"))->place, "门");
}

TEST(robot_and_sensor_faults_alarm_while_they_last)
{
	robot_says(16502, "\"0\"");
	robot_says(16513, "{\"rbtRiseCoder\":\"1\",\"robotIp\":\"192.0.2.45\"}");
	assert_int_equal(alarm_count(broker->site, NULL), 0);
	assert_null(point_find(device("robot:5001/5"), "sensor.robotIp"));
	robot_says(16502, "\"2\"");
	robot_says(16513, "{\"rbtRiseCoder\":\"0\"}");
	assert_true(bench_alarm(device("robot:5001/5"), "robot-fault"));
	assert_true(bench_alarm(device("robot:5001/5"), "sensor-fault.rbtRiseCoder"));
	robot_says(16502, "1");
	robot_says(16513, "{\"rbtRiseCoder\":1}");
	assert_int_equal(alarm_count(broker->site, NULL), 0);
	assert_int_equal(broker->site->findings.count, 0);
}

TEST(a_position_is_stale_within_seconds_and_a_bad_one_changes_nothing)
{
	robot_says(16515, "{\"slide\":\"1200\",\"rise\":\"1\",\"speed\":\"1\"}");
	robot_says(16515, "{\"slide\":\"9\",\"rise\":\"high\"}");
	assert_int_equal(bench_findings(device("robot:5001/5"), "malformed"), 1);
	assert_true(point("robot:5001/5", "slide")->value.number == 1200);
	advance(10 * SECOND);
	assert_int_equal(point("robot:5001/5", "slide")->quality, QUALITY_STALE);
}

#define BENCH_TEST(name) cmocka_unit_test_setup_teardown(name, open_bench, close_bench)

TEST(an_offline_module_has_an_alarm_until_it_is_online)
{
	report(11, "[[\"2\",\"0\",\"1\"],[\"3\",\"1.0\",\"2\"],[\"4\",\"-1\",\"3\"]]");
	assert_true(bench_alarm(device("gw:GW"), "module-offline.2"));
	assert_int_equal(alarm_count(broker->site, device("gw:GW")), 1);
	report(11, "[[\"2\",\"-1\",\"1\"]]");
	assert_true(bench_alarm(device("gw:GW"), "module-offline.2"));
	report(11, "[[\"2\",\"1\",\"1\"]]");
	assert_false(bench_alarm(device("gw:GW"), "module-offline.2"));
}

TEST(a_bad_value_or_stamp_costs_no_neighbour)
{
	static const char payload[] = "{\"TIME\":\"noon\",\"TIME_DEV\":1589171471,\"DATA\":"
				      "[[1,nan,0],[2,\"-Inf\",0],\"3;1.#QNAN;0\",[4,\"a\xFF\",0],"
				      "[5,1,\"x\"],[6,2.5,0]]}";

	bench_receive(broker, "EC_GW/C2S/C3/GW", payload, sizeof payload);
	for (int number = 1; number <= 6; number++)
		assert_int_equal(gateway_value(device("gw:GW"), number)->quality,
				 number < 6 ? QUALITY_BAD : QUALITY_GOOD);
	assert_int_equal(gateway_value(device("gw:GW"), 6)->device_time, 1589171471000);
	assert_int_equal(bench_findings(device("gw:GW"), "unreadable-time"), 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		BENCH_TEST(a_status_becomes_the_quality_and_only_a_broken_point_alarms),
		BENCH_TEST(a_flood_of_broken_points_makes_a_bounded_number_of_alarms),
		BENCH_TEST(a_payload_of_no_known_shape_changes_no_value),
		BENCH_TEST(zero_is_open_and_only_the_point_table_makes_a_door),
		BENCH_TEST(a_door_alarms_only_after_five_minutes_open_at_a_stretch),
		BENCH_TEST(a_door_is_as_fresh_as_its_gateway),
		BENCH_TEST(the_time_in_a_state_does_not_span_a_silence),
		BENCH_TEST(modules_are_online_offline_or_unknown),
		BENCH_TEST(an_offline_module_has_an_alarm_until_it_is_online),
		BENCH_TEST(a_bad_value_or_stamp_costs_no_neighbour),
		BENCH_TEST(bulk_data_overwrites_no_point_unless_the_option_says_so),
		BENCH_TEST(a_second_device_id_is_a_finding_and_takes_over_only_from_a_quiet_one),
		BENCH_TEST(a_clock_more_than_a_minute_off_is_a_finding),
		BENCH_TEST(a_place_in_gbk_is_read),
		BENCH_TEST(robot_and_sensor_faults_alarm_while_they_last),
		BENCH_TEST(a_position_is_stale_within_seconds_and_a_bad_one_changes_nothing),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
