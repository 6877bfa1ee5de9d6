/* Any MQTT topic: its leaves, the tree and its bounds, and known devices under another prefix. */
#include "tests/unit/unit.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/core/filters.h"
#include "backend/monitor/topic_tree.h"
#include "backend/util/limits.h"
#include "tests/unit/bench_site.h"

static struct link *broker;

static int open_bench(void **state UNUSED)
{
	broker = bench_open("mqtt://127.0.0.1");
	trees_start(broker->site);
	return 0;
}

static int close_bench(void **state UNUSED)
{
	trees_stop(broker->site);
	bench_close(broker);
	return 0;
}

static void assert_point(struct device *device, const char *name, const char *text,
			 enum quality quality)
{
	const struct point *point = point_find(device, name);

	assert_non_null(point);
	char *plain = value_plain(&point->value);

	assert_string_equal(plain, text);
	assert_int_equal(point->quality, quality);
	free(plain);
}

TEST(leaves_are_points_by_their_paths)
{
	struct device *device = device_open(broker, "topic:/a b//c");

	bench_publish(
		broker, "/a b//c",
		"{\"ENERGY\":{\"Power\":42},\"cells\":[{\"volts\":3.3}],\"t\":nan,\"ok\":true}");
	assert_point(device, "ENERGY.Power", "42", QUALITY_GOOD);
	assert_point(device, "cells.0.volts", "3.3", QUALITY_GOOD);
	assert_point(device, "ok", "on", QUALITY_GOOD);
	assert_point(device, "t", "-", QUALITY_BAD);
	bench_publish(broker, "/a b//c", "{\"ENERGY\":{\"Power\":4");
	assert_int_equal(bench_findings(device, "malformed"), 1);
	bench_publish(broker, "/a b//c", "");
	assert_point(device, "ENERGY.Power", "42", QUALITY_STALE);
}

TEST(any_other_payload_is_one_value)
{
	static const char *const cases[][2] = {
		{ " 21.5\r\n", "21.5" },    { "ON", "ON" },
		{ "\"x\"", "x" },	    { "\x01\x02", "01 02" },
		{ "[warn] a", "[warn] a" }, { "\xD4\xCB\xD0\xD0", "运行" }
	};
	struct device *device = device_open(broker, "topic:a");
	struct device *secret = device_open(broker, "topic:a/password");

	for (size_t i = 0; i < COUNT(cases); i++) {
		bench_publish(broker, "a", cases[i][0]);
		assert_point(device, "value", cases[i][1], QUALITY_GOOD);
	}
	bench_publish(broker, "a/password", "hunter2");
	assert_point(secret, "value", "***", QUALITY_GOOD);
	assert_string_equal(tree_find(broker, "a/password")->newest.data, "***");
}

TEST(a_device_begins_with_what_was_heard_and_its_age)
{
	link_message(broker, "kept", "1", 1, true);
	bench_publish(broker, "old", "2");
	loop_advance(broker->site->loop, HOUR);
	bench_publish(broker, "new", "3");
	assert_point(device_open(broker, "topic:kept"), "value", "1", QUALITY_RETAINED);
	assert_point(device_open(broker, "topic:old"), "value", "2", QUALITY_STALE);
	assert_point(device_open(broker, "topic:new"), "value", "3", QUALITY_GOOD);
}

TEST(a_known_devices_topic_serves_both)
{
	struct device *device = device_open(broker, "topic:/sys/P/D/telemetry/real_time_data");

	bench_publish(broker, "/sys/P/D/telemetry/real_time_data", "{\"x\":1}");
	assert_point(device, "x", "1", QUALITY_GOOD);
	assert_non_null(device_find(broker, "pump:P/D"));
}

TEST(a_branch_counts_what_is_below_it)
{
	link_message(broker, "a/kept", "1", 1, true);
	for (int i = 0; i < 400; i++) {
		loop_advance(broker->site->loop, 500);
		bench_publish(broker, i % 2 ? "a/b" : "a/c/d", "1");
	}
	const struct tree_node *branch = tree_find(broker, "a");
	int64_t now = loop_now(broker->site->loop);

	assert_int_equal(branch->topics, 3);
	assert_int_equal(branch->all.messages, 401);
	assert_float_equal(tree_rate(&branch->all, now), 2, 0.05);
	assert_float_equal(tree_rate(&branch->all, now + 2 * MINUTE), 0, 0);
}

static size_t weigh(struct tree_node *node, size_t *bytes)
{
	size_t count = 1;

	*bytes += (node->newest.data ? node->newest.length : 0) +
		  (node->before.data ? node->before.length : 0);
	LIST_EACH (tree_children(node), struct tree_node, child)
		count += weigh(child, bytes);
	return count;
}

TEST(a_million_topics_fill_the_tree_and_make_no_device)
{
	char topic[32];
	size_t bytes = 0;

	for (int i = 0; i < 1000000; i++) {
		snprintf(topic, sizeof topic, "f/%d/%d", i / 20000, i);
		link_message(broker, topic, "1", 1, false);
	}
	struct tree_node *root = tree_find(broker, NULL);

	assert_int_equal(weigh(root, &bytes), 1 + LIMIT_TOPICS);
	assert_int_equal(tree_find(broker, "f/0")->topics, LIMIT_BRANCH);
	assert_int_equal(root->topics + root->unlisted, 1000000);
	assert_int_equal(bench_findings(broker->device, "topics-unlisted"), 1);
	assert_int_equal(broker->site->devices.count, 0);
	struct device *late = device_open(broker, "topic:late");

	bench_publish(broker, "late", "7");
	assert_point(late, "value", "7", QUALITY_GOOD);
}

TEST(depth_payloads_and_leaves_are_bounded)
{
	struct device *wide = device_open(broker, "topic:wide");
	struct buffer text = { 0 };
	size_t bytes = 0;

	bench_publish(broker, "1/2/3/4/5/6/7/8/9/10/11/12/13/14/15/16", "1");
	bench_publish(broker, "1/2/3/4/5/6/7/8/9/10/11/12/13/14/15/16/17", "1");
	assert_int_equal(tree_find(broker, "1")->topics, 1);
	assert_int_equal(tree_find(broker, "1")->unlisted, 1);
	for (int i = 0; i < 2 * LIMIT_LEAVES; i++) {
		buffer_clear(&text);
		buffer_printf(&text, "{\"k%d\":1}", i);
		bench_publish(broker, "wide", text.data);
	}
	assert_int_equal(wide->points.count, LIMIT_LEAVES);
	assert_int_equal(bench_findings(wide, "limit"), LIMIT_LEAVES);
	char *large = memset(xcalloc(1, LIMIT_PAYLOAD + 1), '.', LIMIT_PAYLOAD);

	for (int i = 0; i < 20; i++) {
		buffer_clear(&text);
		buffer_printf(&text, "large/%d", i);
		bench_publish(broker, text.data, large);
	}
	weigh(tree_find(broker, NULL), &bytes);
	assert_int_equal(bytes, TREE_PAYLOAD_BYTES);
	assert_non_null(tree_find(broker, "large/19")->newest.data);
	free(large);
	buffer_free(&text);
}

TEST(a_known_protocol_under_another_prefix_names_its_mend)
{
	static const char *const cases[][3] = {
		{ "east/sys/P/D/config/get_reply", "{}", "\"east/sys/\" to \"/sys/\"" },
		{ "iot/P/D/telemetry/real_time_data", "{}", "pump:P/D" },
		{ "acme/box/3002/system/MonitorData", "{}", "fbox_prefix=acme/box/ " },
		{ "acme/up", "{\"flexem_timestamp\":1}", "data_topic=acme/up " },
		{ "east/EC_GW/C2S/C8/robot", "{}", "\"east/EC_GW/\" to \"EC_GW/\"" },
		{ "home/lamp/1/config/set", "{}", NULL },
		{ "host/system/load", "1", NULL },
		{ "/", "1", NULL },
	};

	broker->site->replaying = false; /* a replay reads an FBox under any prefix */
	for (size_t i = 0; i < COUNT(cases); i++) {
		unsigned long before = bench_findings(broker->device, "other-prefix");

		bench_publish(broker, cases[i][0], cases[i][1]);
		assert_int_equal(bench_findings(broker->device, "other-prefix") - before,
				 cases[i][2] != NULL);
		const struct finding *finding = broker->device->findings.items[0];

		assert_true(!cases[i][2] || strstr(finding->text, cases[i][2]));
	}
	broker->site->replaying = true;
}

TEST(a_covered_filter_outlasts_the_wider_one)
{
	struct list filters = { 0 };

	assert_true(link_subscribe(broker, "#", NULL) && link_subscribe(broker, "a/#", NULL));
	assert_true(link_unsubscribe(broker, "#"));
	link_filters(broker, &filters);
	assert_true(filters_have(&filters, "a/#") && !filters_have(&filters, "#"));
	list_free(&filters, free);
}

#define BENCH_TEST(name) cmocka_unit_test_setup_teardown(name, open_bench, close_bench)

int main(void)
{
	const struct CMUnitTest tests[] = {
		BENCH_TEST(leaves_are_points_by_their_paths),
		BENCH_TEST(any_other_payload_is_one_value),
		BENCH_TEST(a_device_begins_with_what_was_heard_and_its_age),
		BENCH_TEST(a_known_devices_topic_serves_both),
		BENCH_TEST(a_branch_counts_what_is_below_it),
		BENCH_TEST(a_million_topics_fill_the_tree_and_make_no_device),
		BENCH_TEST(depth_payloads_and_leaves_are_bounded),
		BENCH_TEST(a_known_protocol_under_another_prefix_names_its_mend),
		BENCH_TEST(a_covered_filter_outlasts_the_wider_one),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
